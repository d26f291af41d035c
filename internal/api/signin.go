package api

import (
	"cmp"
	"net/http"
	"time"

	"github.com/sojourn-auth/sojourn/internal/device"
	"github.com/sojourn-auth/sojourn/internal/factor"
	"github.com/sojourn-auth/sojourn/internal/fault"
	"github.com/sojourn-auth/sojourn/internal/gate"
	"github.com/sojourn-auth/sojourn/internal/report"
	"github.com/sojourn-auth/sojourn/internal/session"
	"github.com/sojourn-auth/sojourn/internal/signin"
)

type sessionUser struct {
	ID      string  `json:"id"`
	Email   *string `json:"email"`
	Phone   *string `json:"phone"`
	Name    string  `json:"name"`
	Role    string  `json:"role"`
	Account string  `json:"account"`
}

type sessionStatus struct {
	User              sessionUser `json:"user"`
	SessionID         string      `json:"session_id"`
	Now               time.Time   `json:"now"`
	IdleExpiresAt     time.Time   `json:"idle_expires_at"`
	AbsoluteExpiresAt time.Time   `json:"absolute_expires_at"`
	// The limits and session.warning, which a client needs in order to warn in time.
	IdleSeconds     int64      `json:"idle_seconds"`
	AbsoluteSeconds int64      `json:"absolute_seconds"`
	WarningSeconds  int64      `json:"warning_seconds"`
	TrustedDevice   bool       `json:"trusted_device"`
	ReauthUntil     *time.Time `json:"reauth_until"`
}

func (a *API) status(v session.View) sessionStatus {
	u, deadlines := v.User, v.Deadlines()
	s := sessionStatus{
		User:      sessionUser{ID: u.ID, Email: report.OrNull(u.Email), Phone: report.OrNull(u.Phone), Name: u.Name, Role: u.Role, Account: u.Account},
		SessionID: v.ID, Now: v.Now, IdleExpiresAt: deadlines.Idle, AbsoluteExpiresAt: deadlines.Absolute,
		IdleSeconds: int64(v.Limits.Idle / time.Second), AbsoluteSeconds: int64(v.Limits.Absolute / time.Second),
		WarningSeconds: int64(a.Config.Session.Warning / time.Second), TrustedDevice: v.Trusted(),
	}
	if v.Reauthenticated() {
		s.ReauthUntil = &v.ReauthUntil
	}
	return s
}

// signedInAnswer has the tokens too, for a token session.
type signedInAnswer struct {
	AccessToken  string `json:"access_token,omitempty"`
	RefreshToken string `json:"refresh_token,omitempty"`
	TokenType    string `json:"token_type,omitempty"`
	ExpiresIn    int64  `json:"expires_in,omitempty"`
	DeviceToken  string `json:"device_token,omitempty"`
	sessionStatus
	// TrustOffer is set once when the device's trust has lapsed. It renews that without re-authentication.
	TrustOffer    string   `json:"trust_offer,omitempty"`
	RecoveryCodes []string `json:"recovery_codes,omitempty"`
}

// stepDue is the refusal of a flow that goes on with a challenge.
type stepDue struct{ *signin.Challenge }

func (s stepDue) Error() string { return s.Due.Error() }
func (s stepDue) Unwrap() error { return s.Due }

type challenge struct {
	Challenge string          `json:"challenge"`
	Methods   []factor.Method `json:"methods"`
	EraseAt   time.Time       `json:"erase_at,omitzero"`
}

func newChallenge(c *signin.Challenge) *challenge {
	body := &challenge{Challenge: c.Token, Methods: c.Methods}
	if c.Due == fault.DeletionPending {
		body.EraseAt = c.User.EraseAt
	}
	return body
}

// answer renders where a flow has got to.
func (a *API) answer(c *call) func(signin.Result, error) (signedInAnswer, error) {
	return func(result signin.Result, err error) (signedInAnswer, error) {
		if err == nil && result.Challenge != nil {
			err = stepDue{result.Challenge}
		}
		if err != nil {
			return signedInAnswer{}, err
		}
		if result.Session.ID == "" {
			c.w.WriteHeader(http.StatusNoContent)
			return signedInAnswer{}, errAnswered
		}
		a.Deliver(c.w, result)
		body := signedInAnswer{sessionStatus: a.status(result.Session.View), TrustOffer: result.TrustOffer, RecoveryCodes: result.RecoveryCodes}
		if t := result.Tokens; t.Access != "" {
			body.AccessToken, body.RefreshToken, body.TokenType = t.Access, t.Refresh, "bearer"
			body.ExpiresIn, body.DeviceToken = int64(t.ExpiresIn/time.Second), result.DeviceToken
		}
		return body, nil
	}
}

// sessionWish is what every route that signs in takes.
type sessionWish struct {
	Mode         string        `json:"mode"`
	KeepSignedIn *bool         `json:"keep_signed_in"`
	DeviceToken  string        `json:"device_token"`
	Device       *device.Hints `json:"device"`
}

func (a *API) options(c *call, wish sessionWish) (signin.Options, error) {
	o := signin.Options{Kind: session.Kind(cmp.Or(wish.Mode, string(session.Token))), KeepSignedIn: wish.KeepSignedIn}
	if wish.Device != nil {
		c.Hints = *wish.Device
	}
	switch o.Kind {
	case session.Token:
		c.Token = wish.DeviceToken
		return o, nil
	case session.Cookie:
		c.Token = cmp.Or(wish.DeviceToken, c.Token)
		return o, cmp.Or(a.CheckOrigin(c.r), a.CheckCookiesWork(c.r))
	}
	return o, fault.Field("mode", "field.one_of", "Choices", "token, cookie")
}

type loginRequest struct {
	Email    string `json:"email"`
	Phone    string `json:"phone"`
	Password string `json:"password" required:""`
	Account  string `json:"account"`
	sessionWish
}

func (a *API) login(c *call, in loginRequest) (signedInAnswer, error) {
	o, err := a.options(c, in.sessionWish)
	if err != nil {
		return signedInAnswer{}, err
	}
	typed := signin.Credentials{Identifier: cmp.Or(in.Email, in.Phone), Password: in.Password, Account: in.Account}
	return a.answer(c)(a.SignIn.Password(c.ctx, c.Caller, typed, o))
}

type oauthRequest struct {
	GrantType    string `json:"grant_type"`
	Username     string `json:"username"`
	Password     string `json:"password"`
	RefreshToken string `json:"refresh_token"`
	Account      string `json:"account"`
	Mode         string `json:"mode"`
	KeepSignedIn *bool  `json:"keep_signed_in"`
	DeviceToken  string `json:"device_token"`
}

func (a *API) oauthToken(c *call, in oauthRequest) (signedInAnswer, error) {
	switch {
	case in.GrantType == "refresh_token":
		return a.refresh(c, refreshRequest{RefreshToken: in.RefreshToken})
	case in.GrantType != "" && in.GrantType != "password":
		return signedInAnswer{}, fault.Field("grant_type", "field.one_of", "Choices", "password, refresh_token")
	case in.Username == "":
		return signedInAnswer{}, fault.Field("username", "field.required")
	case in.Password == "":
		return signedInAnswer{}, fault.Field("password", "field.required")
	}
	wish := sessionWish{Mode: in.Mode, KeepSignedIn: in.KeepSignedIn, DeviceToken: in.DeviceToken}
	return a.login(c, loginRequest{Email: in.Username, Password: in.Password, Account: in.Account, sessionWish: wish})
}

type challengeRequest struct {
	Challenge string `json:"challenge" required:""`
}

// resume makes the checks that a challenge's first request had: the origin for a cookie, the session for a re-authentication.
func (a *API) resume(c *call, secret string) error {
	due, err := a.SignIn.Challenge(c.ctx, secret)
	switch {
	case err != nil:
	case due.Purpose == signin.ForReauth:
		c.Caller, err = a.Authenticate(c.w, c.r, a.Active(c.r))
	case due.Kind == session.Cookie:
		err = a.CheckOrigin(c.r)
	}
	return err
}

type methodRequest struct {
	challengeRequest
	Method factor.Method `json:"method" required:""`
}

type secondFactorRequest struct {
	methodRequest
	Code string `json:"code"`
	factor.Assertion
	RememberDevice bool `json:"remember_device"`
}

func (a *API) secondFactor(c *call, in secondFactorRequest) (signedInAnswer, error) {
	if err := a.resume(c, in.Challenge); err != nil {
		return signedInAnswer{}, err
	}
	return a.answer(c)(a.SignIn.Answer(c.ctx, c.Caller, in.Challenge, signin.Answer{Method: in.Method, Code: in.Code, Passkey: in.Assertion, Remember: in.RememberDevice}))
}

func (a *API) enroll(c *call, in methodRequest) (enrollment, error) {
	if err := a.resume(c, in.Challenge); err != nil {
		return enrollment{}, err
	}
	e, err := a.SignIn.Prepare(c.ctx, c.Caller, in.Challenge, in.Method, true)
	return enrollment(e), err
}

func (a *API) sendCode(c *call, in methodRequest) (none, error) {
	_, err := a.enroll(c, in)
	return done(err)
}

func (a *API) cancelDeletion(c *call, in challengeRequest) (signedInAnswer, error) {
	if err := a.resume(c, in.Challenge); err != nil {
		return signedInAnswer{}, err
	}
	return a.answer(c)(a.SignIn.CancelDeletion(c.ctx, c.Caller, in.Challenge))
}

type refreshRequest struct {
	RefreshToken string `json:"refresh_token"`
	Passive      bool   `json:"passive"`
}

func (a *API) refresh(c *call, in refreshRequest) (signedInAnswer, error) {
	raw := cmp.Or(in.RefreshToken, gate.Bearer(c.r))
	if raw == "" {
		return signedInAnswer{}, fault.InvalidRefreshToken.Sayingf("Send refresh_token in the body, or as the bearer token.")
	}
	c.Token = ""
	return a.answer(c)(a.SignIn.Refresh(c.ctx, c.Caller, raw, in.Passive || gate.MarkedPassive(c.r)))
}

type logoutRequest struct {
	ForgetDevice bool   `json:"forget_device"`
	RefreshToken string `json:"refresh_token"`
}

func (a *API) logout(c *call, in logoutRequest) (none, error) {
	return done(a.SignOut(c.w, c.r, in.RefreshToken, in.ForgetDevice))
}

func (a *API) session(c *call, _ none) (sessionStatus, error) {
	return a.status(a.Sessions.WithLatestActivity(c.ctx, c.Session)), nil
}

type reauthRequest struct {
	Password string        `json:"password"`
	Method   factor.Method `json:"method"`
	Code     string        `json:"code"`
	// Email stands in for all of them under social_reauth = "confirm_email".
	Email string `json:"email"`
	// So does a passkey, always.
	factor.Assertion
}

func (a *API) reauth(c *call, in reauthRequest) (signedInAnswer, error) {
	if in.State != "" {
		return a.answer(c)(a.SignIn.ReauthPasskey(c.ctx, c.Caller, in.Assertion))
	}
	if in.Email != "" {
		return signedInAnswer{sessionStatus: a.status(c.Session)}, a.SignIn.ConfirmIntent(c.ctx, c.Caller, in.Email)
	}
	return a.answer(c)(a.SignIn.Reauth(c.ctx, c.Caller, in.Password, signin.Answer{Method: in.Method, Code: in.Code}))
}
