package web

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/sojourn-auth/sojourn/internal/account"
	"github.com/sojourn-auth/sojourn/internal/audit"
	"github.com/sojourn-auth/sojourn/internal/fault"
	"github.com/sojourn-auth/sojourn/internal/manage"
	"github.com/sojourn-auth/sojourn/internal/report"
)

func (ps *Pages) members(p *page) error {
	members, err := ps.Manage.Members(p.ctx, p.Caller, p.paging())
	if err != nil {
		return err
	}
	invitations, err := ps.Manage.Invitations(p.ctx, p.Caller)
	if err != nil {
		return err
	}
	return p.render("members", data{"Page": members, "Invitations": invitations})
}

func (ps *Pages) invite(p *page) error {
	_, err := ps.Manage.Invite(p.ctx, p.Caller, p.Value("email"), p.Value("role"))
	return p.done("invited", err)
}

func (ps *Pages) withdraw(p *page) error {
	return p.done("saved", ps.Manage.Withdraw(p.ctx, p.Caller, p.Value("invitation")))
}

func (p *page) memberID() string { return p.r.PathValue("id") }

func (ps *Pages) member(p *page) error {
	u, err := ps.Manage.Member(p.ctx, p.Caller, p.memberID())
	if err != nil {
		return err
	}
	live, err := ps.Manage.AccountSessions(p.ctx, p.Caller, u.ID, false, manage.Paging{Limit: pageLength})
	if err != nil {
		return err
	}
	p.Title = u.Label()
	return p.render("member", data{"User": u, "Sessions": live.Items, "Bounds": account.Bounds(ps.Config)})
}

func (ps *Pages) updateMember(p *page) error {
	limits, err := p.limits("")
	if err == nil {
		_, err = ps.Manage.UpdateMember(p.ctx, p.Caller, p.memberID(), manage.MemberChange{Role: new(p.Value("role")), LimitsChange: limits})
	}
	if err == nil && p.memberID() == p.Session.User.ID {
		return p.redirect(p.Path("/account") + "?done=saved") // The user may be an owner no more.
	}
	return p.done("saved", err)
}

func (ps *Pages) disableMember(p *page) error {
	_, err := ps.Manage.UpdateMember(p.ctx, p.Caller, p.memberID(), manage.MemberChange{Disabled: new(p.Value("do") == "disable")})
	return p.done("saved", err)
}

func (ps *Pages) revokeMember(p *page) error {
	return p.doneCounting(ps.Manage.RevokeMember(p.ctx, p.Caller, p.memberID()))
}

func (ps *Pages) resetFactors(p *page) error {
	return p.done("saved", ps.Manage.ResetSecondFactor(p.ctx, p.Caller, p.memberID()))
}

func (ps *Pages) auditLog(p *page) error {
	query := manage.AuditQuery{Event: p.Query("event"), User: p.Query("user"), From: p.Query("from"), To: p.Query("to")}
	fetch := func(paging manage.Paging) (manage.Page[audit.Event], error) {
		return ps.Manage.AuditLog(p.ctx, p.Caller, query, paging)
	}
	if p.Query("format") == "csv" {
		return report.SendAuditCSV(p.w, fetch)
	}
	p.form = p.r.URL.Query()
	events, err := fetch(p.paging())
	if err != nil && !correctable(err) {
		return err
	}
	if err != nil {
		p.problem = fault.From(err)
	}
	names := audit.Names()
	for _, e := range append(events.Items, audit.Event{Name: query.Event}) {
		if e.Name != "" && !slices.Contains(names, e.Name) {
			names = append(names, e.Name) // The app's own.
		}
	}
	return p.render("audit", data{"Page": events, "Names": names})
}

// EventName puts an event into words. The app's own keep their names.
func (p *page) EventName(name string) string { return strings.TrimPrefix(p.T("event."+name), "event.") }

// Flags says what is unusual about an event.
func (p *page) Flags(e audit.Event) (flags []string) {
	list, _ := e.Data["flags"].([]any)
	for _, flag := range list {
		if name, ok := flag.(string); ok && slices.Contains(audit.Names(), e.Name) {
			flags = append(flags, p.T("flag."+name))
		}
	}
	return flags
}

// Particulars gives an event's data in short, without the ids.
func (*page) Particulars(e audit.Event) string {
	var parts []string
	for _, key := range slices.Sorted(maps.Keys(e.Data)) {
		if value, err := json.Marshal(e.Data[key]); err == nil && key != "flags" && !strings.HasSuffix(key, "_id") {
			parts = append(parts, key+": "+strings.NewReplacer(`"`, "", ",", ", ").Replace(string(value)))
		}
	}
	return strings.Join(parts, " · ")
}
