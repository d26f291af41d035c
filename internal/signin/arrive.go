package signin

import (
	"cmp"
	"context"
	"crypto/rand"
	"slices"
	"strings"
	"time"

	"github.com/sojourn-auth/sojourn/internal/account"
	"github.com/sojourn-auth/sojourn/internal/audit"
	"github.com/sojourn-auth/sojourn/internal/config"
	"github.com/sojourn-auth/sojourn/internal/db"
	"github.com/sojourn-auth/sojourn/internal/fault"
	"github.com/sojourn-auth/sojourn/internal/flow"
	"github.com/sojourn-auth/sojourn/internal/password"
	"github.com/sojourn-auth/sojourn/internal/session"
	"github.com/sojourn-auth/sojourn/internal/text"
	"github.com/sojourn-auth/sojourn/internal/throttle"
	"github.com/sojourn-auth/sojourn/internal/ticket"
)

// A Newcomer is what is typed to become a user.
type Newcomer struct {
	Email, Name, Password string
	// Account is the name of the account that they found.
	Account string
}

func (f *Flows) parse(ctx context.Context, c flow.Caller, n Newcomer) (u account.User, accountName string, err error) {
	profile, badProfile := account.Profile{Email: n.Email, Name: n.Name, Role: account.Owner}.Parse("")
	accountName, badAccount := account.ParseName("account", n.Account)
	if err := fault.Join(badProfile, badAccount, password.Check("password", n.Password, profile.Email)); err != nil {
		return u, "", err
	}
	hash, err := f.Hasher.Hash(ctx, n.Password)
	return account.User{Profile: profile, PasswordHash: hash, Language: text.Match(c.AcceptLanguage)}, accountName, err
}

// SetupLink returns a one-time link that creates the first owner, or "" if there is a user already.
func (f *Flows) SetupLink(ctx context.Context) (string, error) {
	if done, err := account.AnyUser(f.DB.Read(ctx)); err != nil || done {
		return "", err
	}
	secret, err := db.Transact(ctx, f.DB, func(tx *db.Tx) (string, error) {
		return ticket.Issue(tx, ticket.Ticket[struct{}]{Kind: ticket.Setup})
	})
	return f.Link("/setup", secret), err
}

// CheckSetup says why a set-up link cannot be used, if it cannot.
func (f *Flows) CheckSetup(ctx context.Context, secret string) error {
	return checkSetup(f.DB.Read(ctx), secret)
}

func checkSetup(q *db.Querier, secret string) error {
	if done, err := account.AnyUser(q); err != nil || done {
		return cmp.Or(err, error(fault.InvalidLink.Saying("error.setup_done")))
	}
	_, err := ticket.Peek[struct{}](q, ticket.Setup, secret)
	if ticket.Missing(err) {
		return fault.InvalidLink.Saying("error.setup_link")
	}
	return err
}

// Setup creates the first account and its owner, and signs them in.
func (f *Flows) Setup(ctx context.Context, c flow.Caller, secret string, n Newcomer, o Options) (Result, error) {
	if err := f.CheckSetup(ctx, secret); err != nil {
		return Result{}, err
	}
	owner, accountName, err := f.parse(ctx, c, n)
	if err != nil {
		return Result{}, err
	}
	return f.commit(ctx, func(tx *db.Tx) (Result, error) {
		if err := tx.Lock("setup"); err != nil {
			return Result{}, err
		}
		if err := checkSetup(tx.Querier, secret); err != nil {
			return Result{}, err
		}
		if err := ticket.Drop(tx, ticket.Setup, secret); err != nil {
			return Result{}, err
		}
		a, _, err := f.OpenAccount(tx, c, account.SlugFor(cmp.Or(accountName, "main")), accountName)
		if err != nil {
			return Result{}, err
		}
		u, err := f.AddUser(tx, c, a, owner, "setup")
		if err != nil {
			return Result{}, err
		}
		return f.proceed(tx, c.As(u), u, f.newAttempt(o, "pwd"))
	})
}

// Register creates an account with its owner, who can sign in once the mailed
// link is confirmed. An address that is known already gets the same answer.
func (f *Flows) Register(ctx context.Context, c flow.Caller, n Newcomer, o Options) error {
	if err := f.CheckRegistration(); err != nil {
		return err
	}
	owner, accountName, err := f.parse(ctx, c, n)
	if err != nil {
		return err
	}
	return f.DB.Write(ctx, func(tx *db.Tx) error {
		if err := throttle.Take(tx, f.linkQuotas(c, owner.Email, "register")...); err != nil {
			return err
		}
		a, err := f.foundAccount(tx, c, accountName)
		if err != nil {
			return err
		}
		owner.VerifyBy = tx.Now.Add(ticket.Verify.Life())
		u, err := f.AddUser(tx, c, a, owner, "registration")
		if err != nil {
			return err
		}
		secret, err := ticket.Issue(tx, ticket.Ticket[bool]{Kind: ticket.Verify, AccountID: a.ID, UserID: u.ID, Data: f.newAttempt(o).Keep})
		if err != nil {
			return err
		}
		return f.Send(tx, u.Email, u.Language, "verify", ticket.Verify.Life(), "Link", f.Link("/verify", secret))
	})
}

// foundAccount creates a stranger's account. It never takes a slug that a
// rule or a provider names: its owner would pass the rule, or command the provider's people.
func (f *Flows) foundAccount(tx *db.Tx, c flow.Caller, name string) (account.Account, error) {
	base := account.SlugFor(name)
	_, required := f.reserved.Load(base)
	reserved := name == "" || required || slices.ContainsFunc(f.Config.Rules, func(r *config.Rule) bool { return slices.Contains(r.Accounts, base) })
	for _, p := range f.Providers {
		reserved = reserved || p.Account == base
	}
	for slug := base; ; slug, reserved = base+"-"+strings.ToLower(rand.Text()[:6]), false {
		if reserved {
			continue
		}
		if a, created, err := f.OpenAccount(tx, c, slug, name); err != nil || created {
			return a, err
		}
	}
}

// Reserve keeps strangers from registering accounts with these slugs.
func (f *Flows) Reserve(slugs ...string) {
	for _, slug := range slugs {
		f.reserved.Store(account.Tidy(slug), true)
	}
}

// Verify confirms a registered address. It takes the registration's password,
// or the address's holder could be led to activate a stranger's. It does not
// sign in, and reports whether the user had asked to stay signed in.
func (f *Flows) Verify(ctx context.Context, c flow.Caller, secret, typedPassword string) (u account.User, keep bool, err error) {
	holder, err := f.Holder(ctx, ticket.Verify, secret)
	if err != nil {
		return u, false, err
	}
	g, err := f.guess(ctx, holder, typedPassword, []throttle.Limit{throttle.Guesses("verify " + holder.ID)})
	if err != nil {
		return u, false, err
	}
	err = f.DB.Write(ctx, func(tx *db.Tx) (err error) {
		if u, err = f.judge(tx, c, g, audit.SignInFailed, fault.InvalidCredentials.Saying("error.wrong_password")); err != nil {
			return err
		}
		link, err := ticket.Spend[bool](tx, ticket.Verify, secret)
		if err != nil {
			return err
		}
		u.VerifyBy, keep = time.Time{}, link.Data
		if err := account.SaveUser(tx, u); err != nil {
			return err
		}
		return f.Record(tx, c.As(u), audit.UserVerified, u, nil)
	})
	return u, keep, err
}

// Invited returns an open invitation and its account.
func (f *Flows) Invited(ctx context.Context, secret string) (flow.Invitation, account.Account, error) {
	q := f.DB.Read(ctx)
	link, err := ticket.Peek[flow.Invitation](q, ticket.Invitation, secret)
	if err != nil {
		return link.Data, account.Account{}, err
	}
	a, err := account.Get(q, link.AccountID)
	return link.Data, a, err
}

// Accept makes a user of whoever holds an invitation, and signs them in.
func (f *Flows) Accept(ctx context.Context, c flow.Caller, secret, name, typedPassword string, o Options) (Result, error) {
	invitation, _, err := f.Invited(ctx, secret)
	if err != nil {
		return Result{}, err
	}
	member, _, err := f.parse(ctx, c, Newcomer{Email: invitation.Email, Name: name, Password: typedPassword})
	if err != nil {
		return Result{}, err
	}
	member.Role, c.Session = invitation.Role, session.View{}
	return f.commit(ctx, func(tx *db.Tx) (Result, error) {
		link, err := ticket.Spend[flow.Invitation](tx, ticket.Invitation, secret)
		if err != nil {
			return Result{}, err
		}
		a, err := account.Lock(tx, link.AccountID)
		if err != nil {
			return Result{}, err
		}
		u, err := f.AddUser(tx, c, a, member, "invitation")
		if err != nil {
			return Result{}, err
		}
		if err := audit.Attribute(tx, a.ID, u.ID, u.Email); err != nil {
			return Result{}, err
		}
		return f.proceed(tx, c.As(u), u, f.newAttempt(o, "pwd"))
	})
}

// CheckRegistration refuses unless anyone may found an account.
func (f *Flows) CheckRegistration() error {
	if f.Config.Registration != "open" {
		return fault.Forbidden.Saying("error.registration_closed")
	}
	return nil
}

// An Entrance is what the sign-in page needs to know.
type Entrance struct{ HasUsers, SeveralAccounts bool }

// Entrance describes the installation to a stranger.
func (f *Flows) Entrance(ctx context.Context) (e Entrance, err error) {
	q := f.DB.Read(ctx)
	if e.HasUsers, err = account.AnyUser(q); err == nil {
		e.SeveralAccounts, err = account.Several(q)
	}
	return e, err
}
