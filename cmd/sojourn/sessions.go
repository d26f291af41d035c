package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/sojourn-auth/sojourn/internal/account"
	"github.com/sojourn-auth/sojourn/internal/audit"
	"github.com/sojourn-auth/sojourn/internal/engine"
	"github.com/sojourn-auth/sojourn/internal/flow"
	"github.com/sojourn-auth/sojourn/internal/manage"
	"github.com/sojourn-auth/sojourn/internal/report"
	"github.com/sojourn-auth/sojourn/internal/session"
	"github.com/sojourn-auth/sojourn/internal/text"
	"github.com/sojourn-auth/sojourn/internal/textfile"
)

type sessionsCommands struct {
	List   sessionsListCommand `cmd:"" help:"List the live sessions of an account, or of one user."`
	Revoke revokeCommand       `cmd:"" help:"End the sessions of an account, or of one user."`
	Adopt  adoptCommand        `cmd:"" help:"Accept the live refresh tokens of the app being replaced, once each."`
}

// optionalUserFlags tell an empty --email, as from an unset shell variable, from none at all.
type optionalUserFlags struct {
	accountFlag
	Email *string `placeholder:"ADDRESS" help:"Only the user with this address."`
	Phone *string `placeholder:"NUMBER" help:"Only the user with this phone number."`
}

// withUser gives the command the zero User if none is named.
func (f optionalUserFlags) withUser(in *invocation, command func(*engine.Engine, account.User) error) error {
	if named := cmp.Or(f.Email, f.Phone); named != nil {
		return userFlags{accountFlag: f.accountFlag, Email: *named}.withUser(in, command)
	}
	return in.withEngine(false, func(e *engine.Engine) error { return command(e, account.User{}) })
}

type sessionsListCommand struct {
	optionalUserFlags
	Ended bool `help:"Add the sessions that ended in the last 30 days."`
	listing
}

func (cmd sessionsListCommand) Run(in *invocation) error {
	return cmd.withUser(in, func(e *engine.Engine, u account.User) error {
		reader := report.Reader{Printer: e.Catalog.In("en"), Recognizer: e.Recognizer}
		out := cmd.open(in, "ID", "USER", "KIND", "DEVICE", "ADDRESS", "SIGNED IN", "LAST USE", "STATE")
		sessions := func(p manage.Paging) (manage.Page[session.Record], error) {
			return e.Manage.AccountSessions(in.ctx, cmd.operator(), u.ID, cmd.Ended, p)
		}
		return out.close(manage.Each(sessions, func(r session.Record) error {
			item := reader.NewSession(r)
			out.row(item, r.ID, cmp.Or(r.User.Email, r.User.Phone, r.User.Subject), string(r.Kind), item.Name, r.Address,
				timeCell(r.AuthTime), timeCell(r.LastActive), cmp.Or(string(r.EndReason), "live"))
			return nil
		}))
	})
}

type revokeCommand struct{ optionalUserFlags }

func (cmd revokeCommand) Run(in *invocation) error {
	return cmd.withUser(in, func(e *engine.Engine, u account.User) (err error) {
		var ended int
		if u.ID == "" {
			ended, err = e.Manage.RevokeAll(in.ctx, cmd.operator(), manage.Everyone)
		} else {
			ended, err = e.Manage.RevokeMember(in.ctx, cmd.operator(), u.ID)
		}
		return in.report(err, "%s\n", text.M("done.ended", "Count", ended))
	})
}

type adoptCommand struct {
	File string `arg:"" help:"One token on each line: its id, or the SHA-256 of the id or of the token in hex."`
}

func (cmd adoptCommand) Run(in *invocation) error {
	content, err := textfile.Read(cmd.File)
	if err != nil {
		return err
	}
	var names []string
	for i, line := range strings.Split(content, "\n") {
		// A one-column export has quotes and a heading, and PostgreSQL writes \x before bytes.
		name := strings.TrimPrefix(strings.Trim(account.Tidy(line), "\"',; \t"), `\x`)
		heading := len(names) == 0 && slices.Contains([]string{"jti", "id", "hash", "token_id", "token_hash"}, name)
		if name == "" || heading || name == "sep=" || strings.HasPrefix(name, "#") || strings.HasPrefix(name, "```") {
			continue
		}
		if len(name) > 320 || strings.ContainsAny(name, ",;\"<>*") || strings.ContainsFunc(name, func(r rune) bool { return r <= ' ' || r > '~' }) ||
			strings.HasPrefix(name, "eyj") && strings.Count(name, ".") == 2 {
			return fmt.Errorf("%s, line %d: each line must be one id or one SHA-256 in plain ASCII, not several columns, a title or a whole token; nothing was listed", cmd.File, i+1)
		}
		names = append(names, name)
	}
	if len(names) == 0 {
		return fmt.Errorf("%s lists no tokens", cmd.File)
	}
	return in.withEngine(false, func(e *engine.Engine) error {
		added, err := e.Manage.ListTokens(in.ctx, flow.Operator(""), names)
		return in.report(err, "Listed %d of %d tokens; the rest were known. The server needs session.legacy_secret to adopt them.\n", added, len(names))
	})
}

type auditCommand struct {
	accountFlag
	Event string `placeholder:"NAME" help:"Only this event, such as session.signed_in."`
	Email string `placeholder:"ADDRESS" help:"Only events by or about this user."`
	From  string `placeholder:"DATE" help:"From this day or RFC 3339 time."`
	To    string `placeholder:"DATE" help:"Up to this day or RFC 3339 time."`
	listing
}

func (cmd auditCommand) Run(in *invocation) error {
	return in.withEngine(false, func(e *engine.Engine) error {
		out := cmd.open(in, "AT", "EVENT", "ACTOR", "USER", "ADDRESS", "DATA")
		events := func(p manage.Paging) (manage.Page[audit.Event], error) {
			return e.Manage.AuditLog(in.ctx, cmd.operator(), manage.AuditQuery{Event: cmd.Event, User: cmd.Email, From: cmd.From, To: cmd.To}, p)
		}
		return out.close(manage.Each(events, func(event audit.Event) error {
			data, err := json.Marshal(event.Data)
			out.row(report.NewEvent(event), timeCell(event.At), event.Name, event.Actor, event.User, event.Address, string(data))
			return err
		}))
	})
}

type rotateCommand struct{}

func (rotateCommand) Run(in *invocation) error {
	return in.withEngine(false, func(e *engine.Engine) error {
		id, err := e.Manage.RotateKeys(in.ctx, flow.Operator(""))
		return in.report(err, "Access tokens are now signed with the key %s. The old key verifies for another day.\n", id)
	})
}
