package web

import (
	"slices"

	"github.com/sojourn-auth/sojourn/internal/account"
	"github.com/sojourn-auth/sojourn/internal/factor"
	"github.com/sojourn-auth/sojourn/internal/flow"
	"github.com/sojourn-auth/sojourn/internal/manage"
	"github.com/sojourn-auth/sojourn/internal/report"
)

// pageLength is how many rows a list shows at a time.
const pageLength = 50

func (p *page) paging() manage.Paging {
	return manage.Paging{Cursor: p.Query("cursor"), Limit: pageLength}
}

func (ps *Pages) profile(p *page) error {
	if p.Value("do") == "confirm-phone" {
		return p.render("phone", data{"Phone": p.Value("phone")})
	}
	u, err := ps.Manage.Me(p.ctx, p.Caller)
	if err != nil {
		return err
	}
	links, err := ps.Manage.Links(p.ctx, p.Caller)
	if err != nil {
		return err
	}
	return p.render("profile", data{"User": u, "Links": links})
}

func (ps *Pages) rename(p *page) error {
	return p.done("saved", ps.Manage.Rename(p.ctx, p.Caller, p.Value("name")))
}

func (ps *Pages) requestEmail(p *page) error {
	return p.done("email", ps.Manage.RequestEmail(p.ctx, p.Caller, p.Value("email")))
}

func (ps *Pages) changePassword(p *page) error {
	return p.done("password", ps.SignIn.ChangePassword(p.ctx, p.Caller, p.Value("current_password"), p.Value("new_password")))
}

func (ps *Pages) requestPhone(p *page) error {
	phone, err := ps.Manage.RequestPhone(p.ctx, p.Caller, p.Value("phone"))
	if err != nil {
		return err
	}
	return p.render("phone", data{"Phone": phone})
}

func (ps *Pages) confirmPhone(p *page) error {
	return p.done("saved", ps.Manage.ConfirmPhone(p.ctx, p.Caller, p.Value("phone"), p.Value("code")))
}

func (ps *Pages) removePhone(p *page) error {
	return p.done("saved", ps.Manage.RemovePhone(p.ctx, p.Caller))
}

func (ps *Pages) factors(p *page) error {
	if p.Value("do") == "confirm" {
		return ps.showEnrollment(p, false)
	}
	state, err := ps.Manage.Factors(p.ctx, p.Caller)
	if err != nil {
		return err
	}
	type row struct {
		Method                  factor.Method
		On, Enrolled, Available bool
	}
	rows := report.Each([]factor.Method{factor.TOTP, factor.SMS, factor.Email}, func(m factor.Method) row {
		return row{m, slices.Contains(state.Methods, m), state.Enrolled.Has(m), slices.Contains(state.Enrollable, m)}
	})
	return p.render("factors", data{"State": state, "Rows": rows})
}

func (ps *Pages) beginFactor(p *page) error { return ps.showEnrollment(p, true) }

func (ps *Pages) showEnrollment(p *page, deliver bool) error {
	e, err := ps.Manage.BeginFactor(p.ctx, p.Caller, factor.Method(p.Value("method")), deliver)
	if err != nil {
		return err
	}
	app, err := newAppSetup(e)
	if err != nil {
		return err
	}
	to := flow.Destination(account.User{Profile: account.Profile{Email: p.Session.User.Email, Phone: p.Session.User.Phone}}, e.Method)
	p.Title = p.T("method." + string(e.Method))
	return p.render("enroll", data{"Method": e.Method, "App": app, "To": to})
}

func (ps *Pages) confirmFactor(p *page) error {
	codes, err := ps.Manage.ConfirmFactor(p.ctx, p.Caller, factor.Method(p.Value("method")), p.Value("code"))
	return p.showRecoveryCodes(codes, err)
}

func (ps *Pages) newRecoveryCodes(p *page) error {
	return p.showRecoveryCodes(ps.Manage.NewRecoveryCodes(p.ctx, p.Caller))
}

func (p *page) showRecoveryCodes(codes []string, err error) error {
	if err != nil || codes == nil {
		return p.done("saved", err)
	}
	return p.render("recovery", data{"Codes": codes, "Back": p.Path("/account/factors")})
}

func (ps *Pages) removeFactor(p *page) error {
	return p.done("saved", ps.Manage.RemoveFactor(p.ctx, p.Caller, p.Value("factor")))
}

func (ps *Pages) history(p *page) error {
	events, err := ps.Manage.History(p.ctx, p.Caller, p.paging())
	if err != nil {
		return err
	}
	return p.render("history", data{"Page": events})
}

func (ps *Pages) data(p *page) error {
	u, err := ps.Manage.Me(p.ctx, p.Caller)
	if err != nil {
		return err
	}
	if p.Query("confirm") != "" || p.Value("do") == "delete" {
		return p.render("delete", data{"TypeAddress": !u.HasPassword() && flow.Contact(u) != "", "Grace": manage.DeletionGrace})
	}
	return p.render("data", data{"Grace": manage.DeletionGrace})
}

func (ps *Pages) export(p *page) error {
	reader := report.Reader{Printer: p.Printer, Recognizer: ps.Recognizer, Session: p.Session}
	return reader.SendExport(p.w, p.Value("format"), func() (manage.Export, error) {
		return ps.Manage.Export(p.ctx, p.Caller, p.Value("do") == "backup")
	})
}

func (ps *Pages) deleteMe(p *page) error {
	eraseAt, err := ps.Manage.Delete(p.ctx, p.Caller, p.Value("email"))
	if err != nil {
		return err
	}
	ps.DropSession(p.w, p.r)
	return p.notice("deleted", p.Path("/login"), "action.back_to_sign_in", "Date", p.Date(eraseAt))
}
