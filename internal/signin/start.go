package signin

import (
	"cmp"
	"slices"
	"time"

	"github.com/sojourn-auth/sojourn/internal/account"
	"github.com/sojourn-auth/sojourn/internal/audit"
	"github.com/sojourn-auth/sojourn/internal/db"
	"github.com/sojourn-auth/sojourn/internal/device"
	"github.com/sojourn-auth/sojourn/internal/fault"
	"github.com/sojourn-auth/sojourn/internal/flow"
	"github.com/sojourn-auth/sojourn/internal/policy"
	"github.com/sojourn-auth/sojourn/internal/session"
	"github.com/sojourn-auth/sojourn/internal/text"
	"github.com/sojourn-auth/sojourn/internal/ticket"
	"github.com/sojourn-auth/sojourn/internal/token"
)

// keptDevices is how many of a user's devices are known before idle ones without a grant are forgotten.
const keptDevices = 50

// proceed takes a locked user who has shown a first factor to the next step that is due.
func (f *Flows) proceed(tx *db.Tx, c flow.Caller, u account.User, a attempt) (Result, error) {
	if !a.Proved {
		due, err := f.factorDue(tx.Querier, c, u, a)
		if err != nil {
			return Result{}, err
		}
		if due != "" {
			return f.challenge(tx, c, u, a, due)
		}
	}
	if !u.EraseAt.IsZero() {
		return f.challenge(tx, c, u, a, fault.DeletionPending)
	}
	return f.start(tx, c, u, a)
}

func (f *Flows) factorDue(q *db.Querier, c flow.Caller, u account.User, a attempt) (fault.Code, error) {
	_, owed, err := f.methods(q, u, a)
	if err != nil {
		return "", err
	}
	if !owed {
		acc, err := account.Get(q, u.AccountID)
		if err != nil || !f.FactorRequired(acc) {
			return "", err
		}
		return fault.EnrollmentDue, nil
	}
	d, err := device.Find(q, u.ID, c.Token)
	if f.Config.Devices.SkipSecondFactor > 0 && d.Remembered(q.Now) && d.Fingerprint.Family == f.Recognizer.Fingerprint(c.Client).Family {
		return "", err
	}
	return fault.SecondFactorDue, err
}

// start opens the session of a locked user who has nothing more to prove.
func (f *Flows) start(tx *db.Tx, c flow.Caller, u account.User, a attempt) (Result, error) {
	acc, err := account.Get(tx.Querier, u.AccountID)
	if err != nil {
		return Result{}, err
	}
	if a.Kind == session.Cookie {
		if err := f.endReplaced(tx, c); err != nil {
			return Result{}, err
		}
	}
	if c.AcceptLanguage != "" {
		u.Language = text.Match(c.AcceptLanguage)
	}
	v, err := f.visit(tx, c, u, a)
	if err != nil {
		return Result{}, err
	}
	r := session.Record{AccountID: u.AccountID, DeviceID: v.ID, AMR: a.AMR, Terms: acc.Terms(f.Config, u), Address: c.Address}
	r.Kind, r.Family = a.Kind, f.Recognizer.Fingerprint(c.Client).Family
	r.User = session.User{ID: u.ID, Email: u.Email, Phone: u.Phone, Name: u.Name, Role: u.Role, Subject: u.Subject, Account: u.Account}
	if f.Config.Session.UserChoice {
		r.Terms.Choice, r.Terms.TrustedChoice = v.Choice, v.TrustedChoice
	}
	if r.Limits = policy.Resolve(r.Terms, false); v.Trusted(tx.Now) && f.TrustOffered() {
		r.Trust(v.TrustedUntil)
	}
	// A form that was left open for longer says nothing about how hard signing in is.
	if r.Again = !u.LastLoginAt.IsZero(); tx.Now.Sub(a.Began) < 15*time.Minute {
		r.SignInTime = max(tx.Now.Sub(a.Began), 0)
	}
	binds := a.Kind == session.Cookie && f.Config.Binds()
	if binds && (f.Config.Devices.Binding == "require" || acc.Security.RequireBinding) {
		r.RequireBinding(tx.Now)
	}
	result := Result{DeviceToken: v.token}
	if result.Session, result.Cookie, err = f.Sessions.Start(tx, r); err != nil {
		return Result{}, err
	}
	if binds {
		result.BindingOffer = f.stamp(token.StampUse{Purpose: forOffer}, result.Session.ID, tx.Now.Add(challengeLife))
	}
	if v.lapsed {
		offer := ticket.Ticket[string]{Kind: ticket.TrustOffer, AccountID: u.AccountID, UserID: u.ID, Data: result.Session.ID}
		if result.TrustOffer, err = ticket.Issue(tx, offer); err != nil {
			return Result{}, err
		}
	}
	if err := f.capSessions(tx, result.Session); err != nil {
		return Result{}, err
	}
	u.LastLoginAt = tx.Now
	if err := account.SaveUser(tx, u); err != nil {
		return Result{}, err
	}
	if err := f.Record(tx, c, audit.SignedIn, u, audit.Data{
		"session_id": result.Session.ID, "kind": a.Kind, "amr": a.AMR, "trusted_device": r.Trusted(), "device": r.Family, "flags": v.flags,
	}); err != nil {
		return Result{}, err
	}
	return f.withTokens(tx, result)
}

// endReplaced ends the session whose cookie the new one will overwrite.
func (f *Flows) endReplaced(tx *db.Tx, c flow.Caller) error {
	old, ok, err := f.endable(tx, c.Cookie)
	if ok {
		_, err = f.Sessions.End(tx, session.Filter{ID: old.ID}, session.Replaced)
	}
	return err
}

func (f *Flows) capSessions(tx *db.Tx, newest session.Record) error {
	limit := f.Config.Session.MaxPerUser
	if limit == 0 {
		return nil
	}
	others, err := f.Sessions.Live(tx.Querier, session.Filter{UserID: newest.User.ID, ExceptID: newest.ID})
	for _, r := range others[min(len(others), limit-1):] {
		if err == nil {
			_, err = f.Sessions.End(tx, session.Filter{ID: r.ID}, session.OverCap)
		}
	}
	return err
}

// A visit is the device of a sign-in.
type visit struct {
	device.Device
	token string
	// flags are what is unusual about it, as topics of an alert.
	flags  []string
	lapsed bool
}

// visit finds or adds the device of a sign-in, gives it the grants asked for, and alerts the user.
func (f *Flows) visit(tx *db.Tx, c flow.Caller, u account.User, a attempt) (visit, error) {
	v, err := f.recognize(tx, c, u)
	if err != nil {
		return v, err
	}
	if v.Lapsed(tx.Now) {
		v.TrustedUntil, v.lapsed = time.Time{}, !a.Keep && f.TrustOffered()
	}
	var granted []string
	if a.Keep || a.Remember {
		c.Token = v.token
		v.token, granted, err = f.Grant(tx, c, u, &v.Device, a.Keep, a.Remember)
	} else {
		err = device.Save(tx, v.Device)
	}
	if err != nil || c.Relayed {
		return v, err
	}
	if a.Enrolled { // If this sign-in was not the user's, neither is that factor.
		return v, f.AlertRestoring(tx, c, u, nil, slices.Concat(v.flags, granted))
	}
	return v, f.Alert(tx, c, u, slices.Concat(v.flags, granted)...)
}

func (f *Flows) recognize(tx *db.Tx, c flow.Caller, u account.User) (visit, error) {
	v := visit{token: c.Token, flags: []string{}}
	known, err := device.List(tx.Querier, u.ID)
	if err != nil {
		return v, err
	}
	if v.Device, err = device.Find(tx.Querier, u.ID, c.Token); err != nil {
		return v, err
	}
	seen := f.Recognizer.Fingerprint(c.Client)
	switch {
	case device.Differs(v.Fingerprint.Family, seen.Family):
		// The cookie has been copied here. This is another device, and inherits nothing.
		if err := f.deviceChanged(tx, c, u, v.ID, v.Fingerprint.Family); err != nil {
			return v, err
		}
		v = visit{flags: []string{"changed_device"}}
	case v.ID == "" && !u.LastLoginAt.IsZero() && !c.Relayed:
		v.flags = append(v.flags, "new_device")
	}
	if v.ID == "" {
		// A token that nobody has is not taken up, or it could be planted.
		if shared, err := device.InUse(tx.Querier, v.token); err != nil {
			return v, err
		} else if !shared {
			v.token = token.Random()
		}
		v.Device = device.Device{ID: db.NewID(), UserID: u.ID, TokenHash: token.Hash(v.token), CreatedAt: tx.Now}
		if err := f.forgetOldest(tx, u, known); err != nil {
			return v, err
		}
	}
	country, _ := f.Recognizer.Place(c.Address, "")
	if country != "" && slices.ContainsFunc(known, func(d device.Device) bool { return d.Country != "" }) &&
		!slices.ContainsFunc(known, func(d device.Device) bool { return d.Country == country }) {
		v.flags = append(v.flags, "new_country")
	}
	if !c.Relayed {
		v.Fingerprint = seen
	}
	v.Address, v.Country, v.LastUsedAt = c.Address, cmp.Or(country, v.Country), tx.Now
	return v, nil
}

// forgetOldest keeps clients that drop their device token from piling up.
func (f *Flows) forgetOldest(tx *db.Tx, u account.User, known []device.Device) error {
	if len(known) < keptDevices {
		return nil
	}
	live, err := f.Sessions.Live(tx.Querier, session.Filter{UserID: u.ID})
	for _, d := range known[keptDevices-1:] {
		if err == nil && !d.Granted(tx.Now) && !slices.ContainsFunc(live, func(r session.Record) bool { return r.DeviceID == d.ID }) {
			_, err = device.Forget(tx, u.ID, d.ID)
		}
	}
	return err
}
