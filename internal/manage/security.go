package manage

import (
	"cmp"
	"context"
	"maps"
	"reflect"
	"time"

	"github.com/sojourn-auth/sojourn/internal/account"
	"github.com/sojourn-auth/sojourn/internal/audit"
	"github.com/sojourn-auth/sojourn/internal/db"
	"github.com/sojourn-auth/sojourn/internal/fault"
	"github.com/sojourn-auth/sojourn/internal/flow"
	"github.com/sojourn-auth/sojourn/internal/policy"
	"github.com/sojourn-auth/sojourn/internal/session"
	"github.com/sojourn-auth/sojourn/internal/text"
	"github.com/sojourn-auth/sojourn/internal/ticket"
)

const (
	// listedActiveUsers bounds Security.Active.
	listedActiveUsers = 200
	maxRoleLimits     = 100
)

// Security is an account's session policy, and who is signed in.
type Security struct {
	Account account.Account
	Terms   policy.Terms
	Bounds  policy.Bounds
	// These are set if the operator requires a second factor, or binding, whatever the owner says.
	FactorForced, BindingForced bool
	session.Presence
}

// Security is for the owner and the operator.
func (f *Flows) Security(ctx context.Context, c flow.Caller) (Security, error) {
	q := f.DB.Read(ctx)
	a, err := administered(q, c)
	if err != nil {
		return Security{}, err
	}
	presence, err := f.Sessions.Presence(q, a.ID, c.Session.User.ID, listedActiveUsers)
	return Security{
		Account: a, Terms: a.Terms(f.Config, account.User{}), Bounds: account.Bounds(f.Config),
		FactorForced: f.Config.SecondFactor.Required, BindingForced: f.Config.Devices.Binding == "require", Presence: presence,
	}, err
}

// A LimitsChange sets or clears two limits, in minutes.
type LimitsChange struct {
	Idle     Change[int64] `json:"idle_minutes"`
	Absolute Change[int64] `json:"absolute_minutes"`
}

// apply changes limits within the bounds. It notes mistakes in the fields, under names with the prefix.
func (change LimitsChange) apply(limits *policy.Limits, bounds policy.Bounds, prefix string, mistakes fault.Fields) {
	before := len(mistakes)
	set := func(name string, c Change[int64], limit *time.Duration, low, high time.Duration) {
		switch {
		case !c.Set:
		case c.Value == nil:
			*limit = 0
		case *c.Value < int64(low/time.Minute) || *c.Value > int64(high/time.Minute):
			mistakes[prefix+name] = text.M("field.range", "Min", int64(low/time.Minute), "Max", int64(high/time.Minute))
		default:
			*limit = time.Duration(*c.Value) * time.Minute
		}
	}
	set("idle_minutes", change.Idle, &limits.Idle, bounds.Min.Idle, bounds.Max.Idle)
	set("absolute_minutes", change.Absolute, &limits.Absolute, bounds.Min.Absolute, bounds.Max.Absolute)
	if len(mistakes) == before && limits.Absolute != 0 {
		checkOrder(*limits, prefix+"idle_minutes", mistakes)
	}
}

func checkOrder(l policy.Limits, field string, mistakes fault.Fields) {
	if l.Idle > l.Absolute {
		mistakes[field] = text.M("field.idle_over_absolute", "Idle", l.Idle, "Absolute", l.Absolute)
	}
}

// A SecurityChange is an update of what the owner has set.
type SecurityChange struct {
	Ordinary, Trusted LimitsChange
	// Roles changes the limits of the named roles. nil clears a role's.
	Roles                               map[string]*LimitsChange
	RequireSecondFactor, RequireBinding *bool
}

// SetSecurity changes the account's policy, from each person's next sign-in.
func (f *Flows) SetSecurity(ctx context.Context, c flow.Caller, change SecurityChange) error {
	return f.administer(ctx, c, func(tx *db.Tx, old account.Account) error {
		a := old
		var err error
		if a.Security, err = f.changed(old, change); err != nil {
			return err
		}
		if err := f.mayRequire(c, old.Security, a.Security); err != nil {
			return err
		}
		if reflect.DeepEqual(securityData(old.Security), securityData(a.Security)) {
			return nil
		}
		if err := account.Save(tx, a); err != nil {
			return err
		}
		effective := func(a account.Account) audit.Data {
			return limitsData(policy.Resolve(a.Terms(f.Config, account.User{}), false))
		}
		return f.Record(tx, c, audit.PolicyUpdate, account.User{AccountID: a.ID}, audit.Data{
			"old": securityData(old.Security), "new": securityData(a.Security), "effective_old": effective(old), "effective_new": effective(a),
		})
	})
}

// mayRequire judges a change of the two requirements. Dropping one is sensitive,
// and a browser that has not bound its own session would lock its owner out.
func (f *Flows) mayRequire(c flow.Caller, old, next account.Security) error {
	switch adding := next.RequireBinding && !old.RequireBinding; {
	case adding && !f.Config.Binds():
		return fault.Conflict.Saying("error.binding_off")
	case adding && c.Session.Kind == session.Cookie && !c.Session.Bound:
		return fault.Conflict.Saying("error.binding_lockout")
	case old.RequireSecondFactor && !next.RequireSecondFactor, old.RequireBinding && !next.RequireBinding:
		return c.Sensitive()
	}
	return nil
}

func (f *Flows) changed(a account.Account, change SecurityChange) (account.Security, error) {
	s, bounds, mistakes := a.Security, account.Bounds(f.Config), fault.Fields{}
	change.Ordinary.apply(&s.Ordinary, bounds, "", mistakes)
	if touched := change.Ordinary.Idle.Set || change.Ordinary.Absolute.Set; touched && len(mistakes) == 0 && s.Ordinary != (policy.Limits{}) {
		field := "idle_minutes"
		if s.Ordinary.Idle == 0 {
			field = "absolute_minutes"
		}
		checkOrder(s.Ordinary.Or(policy.Limits{Idle: f.Config.Session.Idle, Absolute: f.Config.Session.Absolute}), field, mistakes)
	}
	change.Trusted.apply(&s.Trusted, bounds, "trusted_", mistakes)

	s.Roles = map[string]policy.Limits{}
	maps.Copy(s.Roles, a.Security.Roles)
	for typed, roleChange := range change.Roles {
		role, err := account.ParseLabel("role", typed)
		if err != nil || role == "" {
			mistakes["role_limits"] = text.M("field.label")
			continue
		}
		var limits policy.Limits
		if roleChange != nil {
			limits = s.Roles[role]
			roleChange.apply(&limits, bounds, "role_limits."+role+".", mistakes)
		}
		if s.Roles[role] = limits; limits == (policy.Limits{}) {
			delete(s.Roles, role)
		}
	}
	if len(s.Roles) > maxRoleLimits {
		mistakes["role_limits"] = text.M("field.too_many", "Max", maxRoleLimits)
	}
	s.RequireSecondFactor = *cmp.Or(change.RequireSecondFactor, &s.RequireSecondFactor)
	s.RequireBinding = *cmp.Or(change.RequireBinding, &s.RequireBinding)
	return s, mistakes.Err()
}

// Minutes gives a limit as the API does: in minutes, rounded up, and nil if it is not set.
func Minutes(d time.Duration) *int64 {
	if d == 0 {
		return nil
	}
	return new(int64((d + time.Minute - 1) / time.Minute))
}

func limitsData(l policy.Limits) audit.Data {
	return audit.Data{"idle_minutes": Minutes(l.Idle), "absolute_minutes": Minutes(l.Absolute)}
}

// securityData always has the two ordinary limits, and the rest only where it is set.
func securityData(s account.Security) audit.Data {
	data := limitsData(s.Ordinary)
	if s.Trusted != (policy.Limits{}) {
		data["trusted_idle_minutes"], data["trusted_absolute_minutes"] = Minutes(s.Trusted.Idle), Minutes(s.Trusted.Absolute)
	}
	if len(s.Roles) > 0 {
		roles := audit.Data{}
		for role, limits := range s.Roles {
			roles[role] = limitsData(limits)
		}
		data["role_limits"] = roles
	}
	if s.RequireSecondFactor {
		data["require_second_factor"] = true
	}
	if s.RequireBinding {
		data["require_device_binding"] = true
	}
	return data
}

// The scopes of a bulk revocation.
const (
	Everyone = "all"
	// Others spares all of the caller's own sessions.
	Others = "others"
)

// RevokeAll ends the account's sessions and voids what is pending for its
// users. It returns how many live sessions it ended.
func (f *Flows) RevokeAll(ctx context.Context, c flow.Caller, scope string) (ended int, err error) {
	err = f.administer(db.Patient(ctx), c, func(tx *db.Tx, a account.Account) error {
		filter := session.Filter{AccountID: a.ID}
		if scope == Others {
			filter.ExceptUserID = c.Session.User.ID
		} else if scope != Everyone {
			return fault.Field("scope", "field.one_of", "Choices", Everyone+", "+Others)
		}
		// Challenges go first: one that is being answered then either fails, or has its session seen below.
		if err := ticket.VoidAllPending(tx, a.ID, filter.ExceptUserID); err != nil {
			return err
		}
		a.VoidedAt = tx.Now
		if err := account.Save(tx, a); err != nil {
			return err
		}
		if ended, err = f.Sessions.End(tx, filter, session.Revoked); err != nil {
			return err
		}
		return f.Record(tx, c, audit.SessionsRevokedBulk, account.User{AccountID: a.ID}, audit.Data{"scope": scope, "revoked_count": ended})
	})
	return ended, err
}
