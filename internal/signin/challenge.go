package signin

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/sojourn-auth/sojourn/internal/account"
	"github.com/sojourn-auth/sojourn/internal/audit"
	"github.com/sojourn-auth/sojourn/internal/db"
	"github.com/sojourn-auth/sojourn/internal/factor"
	"github.com/sojourn-auth/sojourn/internal/fault"
	"github.com/sojourn-auth/sojourn/internal/flow"
	"github.com/sojourn-auth/sojourn/internal/session"
	"github.com/sojourn-auth/sojourn/internal/ticket"
)

// A Purpose is what an attempt leads to.
type Purpose string

// The purposes.
const (
	ForSignIn Purpose = "sign_in"
	ForReauth Purpose = "reauth"
	ForReset  Purpose = "reset"
)

// An attempt is a flow that is part done. Between requests it waits in a ticket.
type attempt struct {
	Purpose Purpose
	Due     fault.Code
	// Proved is set once no second factor is owed.
	Proved bool
	AMR    []string
	// Enrolled is set if the user's first factor was added on the way.
	Enrolled bool
	// Barred is a method that does not count for this attempt.
	Barred factor.Method

	Kind           session.Kind
	Keep, Remember bool
	Began          time.Time
	// Device is the sealed device token of the first request, for clients that send it only there.
	Device []byte

	SessionID string
	NewHash   string
}

// A Challenge is a step that is due before an attempt can go on.
type Challenge struct {
	Token   string
	Purpose Purpose
	Kind    session.Kind
	// Due is fault.SecondFactorDue, fault.EnrollmentDue or fault.DeletionPending.
	Due     fault.Code
	Methods []factor.Method
	// Remember is how long the device may skip the factor if the user asks; 0 if it may not.
	Remember time.Duration
	User     account.User
}

func (f *Flows) describe(q *db.Querier, secret string, u account.User, a attempt) (*Challenge, error) {
	challenge := &Challenge{Token: secret, Purpose: a.Purpose, Kind: a.Kind, Due: a.Due, User: u, Methods: []factor.Method{}}
	if a.Purpose == ForSignIn {
		challenge.Remember = f.Config.Devices.SkipSecondFactor
	}
	var err error
	switch a.Due {
	case fault.EnrollmentDue:
		challenge.Methods = flow.Enrollable(u)
	case fault.SecondFactorDue:
		challenge.Methods, _, err = f.methods(q, u, a)
	}
	return challenge, err
}

// methods lists what counts as a second factor in an attempt, and reports whether one is owed.
func (f *Flows) methods(q *db.Querier, u account.User, a attempt) ([]factor.Method, bool, error) {
	enrolled, err := factor.Of(q, u.ID)
	methods := f.Methods(u, enrolled)
	owed := len(methods) > 0
	if a.Purpose == ForReauth && !owed && !u.HasPassword() {
		// With nothing else to show, a code to the user's contact is the proof.
		methods = slices.DeleteFunc([]factor.Method{factor.Email, factor.SMS}, func(m factor.Method) bool { return flow.Destination(u, m) == "" })
		return methods[:min(1, len(methods))], true, err
	}
	// A user who has enrolled nothing has only the operator's default, and would otherwise have no way.
	if slices.ContainsFunc(enrolled, func(e factor.Factor) bool { return e.Method != factor.Recovery }) {
		methods = slices.DeleteFunc(methods, func(m factor.Method) bool { return m == a.Barred })
	}
	return methods, owed, err
}

// challenge parks an attempt. If its first method is a sent code, that goes out now.
func (f *Flows) challenge(tx *db.Tx, c flow.Caller, u account.User, a attempt, due fault.Code) (Result, error) {
	a.Due, a.Device = due, f.Vault.Seal("device", []byte(c.Token))
	secret, err := ticket.Issue(tx, ticket.Ticket[attempt]{Kind: ticket.Challenge, AccountID: u.AccountID, UserID: u.ID, Data: a})
	if err != nil {
		return Result{}, err
	}
	challenge, err := f.describe(tx.Querier, secret, u, a)
	if err != nil || due != fault.SecondFactorDue {
		return Result{Challenge: challenge}, err
	}
	if len(challenge.Methods) == 0 {
		return Result{}, fault.Forbidden.Saying("error.no_proof")
	}
	if first := challenge.Methods[0]; first.Sent() {
		// Past the limit on sends, the last code or another method may still serve.
		if err := f.SendCode(tx, u, flow.Destination(u, first), string(a.Purpose)); err != nil && !errors.Is(err, fault.TooManyAttempts) {
			return Result{}, err
		}
	}
	return Result{Challenge: challenge}, nil
}

// Challenge describes an open challenge.
func (f *Flows) Challenge(ctx context.Context, secret string) (*Challenge, error) {
	q := f.DB.Read(ctx)
	t, err := ticket.Peek[attempt](q, ticket.Challenge, secret)
	if err != nil {
		return nil, err
	}
	u, err := account.GetUser(q, t.UserID)
	if err != nil {
		return nil, err
	}
	return f.describe(q, secret, u, t.Data)
}

// resume locks the user of an open challenge whose step is one of those due.
func (f *Flows) resume(tx *db.Tx, c *flow.Caller, secret string, due ...fault.Code) (account.User, attempt, error) {
	t, err := ticket.Peek[attempt](tx.Querier, ticket.Challenge, secret)
	if err != nil {
		return account.User{}, attempt{}, err
	}
	a := t.Data
	u, err := account.LockUser(tx, t.UserID)
	if err != nil {
		return u, a, err
	}
	if u.Disabled || !slices.Contains(due, a.Due) || a.Purpose == ForReauth && c.Session.ID != a.SessionID {
		return u, a, fault.InvalidChallenge
	}
	if a.Purpose != ForReauth {
		c.Session = session.View{}
	}
	first, err := f.Vault.Open("device", a.Device)
	if a.Kind == session.Token {
		c.Token = ""
	}
	c.Token = cmp.Or(c.Token, string(first))
	return u, a, err
}

// Prepare sends, or sends again, the code of a challenge's method. Where the
// challenge is to enroll, it starts that, and sends a code only if deliver is set.
func (f *Flows) Prepare(ctx context.Context, c flow.Caller, secret string, m factor.Method, deliver bool) (flow.Enrollment, error) {
	return db.Transact(ctx, f.DB, func(tx *db.Tx) (flow.Enrollment, error) {
		u, a, err := f.resume(tx, &c, secret, fault.SecondFactorDue, fault.EnrollmentDue)
		if err != nil {
			return flow.Enrollment{}, err
		}
		if a.Due == fault.EnrollmentDue {
			return f.BeginEnrollment(tx, u, secret, m, deliver)
		}
		methods, _, err := f.methods(tx.Querier, u, a)
		if err != nil {
			return flow.Enrollment{}, err
		}
		if !m.Sent() || !slices.Contains(methods, m) {
			return flow.Enrollment{}, fault.Field("method", "field.method")
		}
		return flow.Enrollment{Method: m}, f.SendCode(tx, u, flow.Destination(u, m), string(a.Purpose))
	})
}

// An Answer is a second factor, as it was typed.
type Answer struct {
	Method factor.Method
	Code   string
	// Passkey takes the place of the code for that method.
	Passkey factor.Assertion
	// Remember asks for this device to skip the factor from now on.
	Remember bool
}

// Answer takes the second factor of a challenge, or the first code of one that is being enrolled.
func (f *Flows) Answer(ctx context.Context, c flow.Caller, secret string, answer Answer) (Result, error) {
	return f.commit(ctx, func(tx *db.Tx) (Result, error) {
		u, a, err := f.resume(tx, &c, secret, fault.SecondFactorDue, fault.EnrollmentDue)
		if err != nil {
			return Result{}, err
		}
		var recoveryCodes []string
		if a.Enrolled = a.Due == fault.EnrollmentDue; a.Enrolled {
			recoveryCodes, err = f.enroll(tx, c, u, secret, answer)
		} else {
			err = f.prove(tx, c, u, a, secret, answer)
		}
		if err != nil {
			return Result{}, err
		}
		if _, err := ticket.Spend[attempt](tx, ticket.Challenge, secret); err != nil {
			return Result{}, err
		}
		a.Proved, a.Remember = true, answer.Remember && f.Config.Devices.SkipSecondFactor > 0
		a.AMR = append(a.AMR, amrOf(answer.Method), "mfa")
		result, err := f.finish(tx, c.As(u), u, a)
		result.RecoveryCodes = recoveryCodes
		return result, err
	})
}

func (f *Flows) finish(tx *db.Tx, c flow.Caller, u account.User, a attempt) (Result, error) {
	switch a.Purpose {
	case ForReauth:
		return f.openWindow(tx, c, a.AMR)
	case ForReset:
		return Result{}, f.SetPassword(tx, c, u, a.NewHash, audit.PasswordReset, "")
	}
	return f.proceed(tx, c, u, a)
}

func amrOf(m factor.Method) string {
	if m == factor.TOTP || m == factor.Recovery {
		return "otp"
	}
	return string(m)
}

func (f *Flows) enroll(tx *db.Tx, c flow.Caller, u account.User, secret string, answer Answer) ([]string, error) {
	// Once the user has a factor, a challenge from before must not add another without it.
	if _, owed, err := f.methods(tx.Querier, u, attempt{}); err != nil || owed {
		return nil, cmp.Or(err, error(fault.InvalidChallenge))
	}
	return f.ConfirmEnrollment(tx, c.As(u), u, secret, answer.Method, answer.Code)
}

func (f *Flows) prove(tx *db.Tx, c flow.Caller, u account.User, a attempt, challenge string, answer Answer) error {
	methods, _, err := f.methods(tx.Querier, u, a)
	if err != nil {
		return err
	}
	if !slices.Contains(methods, answer.Method) {
		return fault.Field("method", "field.method")
	}
	enrolled, err := factor.Of(tx.Querier, u.ID)
	if err != nil {
		return err
	}
	event := audit.SignInFailed
	if a.Purpose == ForReauth {
		event = audit.ReauthFailed
	}
	err = f.Guess(tx, c, u, event, func() (bool, error) {
		stored, _ := enrolled.Find(answer.Method)
		switch answer.Method {
		case factor.TOTP:
			return factor.SpendTOTP(tx, f.Vault, stored, answer.Code)
		case factor.Passkey:
			return f.Passkeys().FinishProof(tx, factor.Holder{ID: u.ID, Factors: enrolled}, challenge, answer.Passkey)
		case factor.Recovery:
			return factor.SpendRecoveryCode(tx, f.Vault, stored, answer.Code)
		}
		return f.SpendCode(tx, u, flow.Destination(u, answer.Method), string(a.Purpose), answer.Code)
	})
	if err != nil {
		return err
	}
	return flow.ForgiveGuesses(tx, u)
}

// CancelDeletion keeps a user who had asked to be deleted, and completes their sign-in.
func (f *Flows) CancelDeletion(ctx context.Context, c flow.Caller, secret string) (Result, error) {
	return f.commit(ctx, func(tx *db.Tx) (Result, error) {
		u, a, err := f.resume(tx, &c, secret, fault.DeletionPending)
		if err != nil {
			return Result{}, err
		}
		if _, err := ticket.Spend[attempt](tx, ticket.Challenge, secret); err != nil {
			return Result{}, err
		}
		if err := f.keepUser(tx, c.As(u), &u); err != nil {
			return Result{}, err
		}
		return f.start(tx, c.As(u), u, a)
	})
}

func (f *Flows) keepUser(tx *db.Tx, c flow.Caller, u *account.User) error {
	if u.EraseAt.IsZero() {
		return nil
	}
	u.EraseAt = time.Time{}
	if err := account.SaveUser(tx, *u); err != nil {
		return err
	}
	return f.Record(tx, c, audit.DeletionCancelled, *u, nil)
}
