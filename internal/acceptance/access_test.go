package acceptance

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sojourn-auth/sojourn/internal/harness"
)

func TestOwnersAndOperatorsRoutesRefuseEveryoneElse(t *testing.T) {
	each(t, "", func(t *testing.T, w *World) {
		_, id := team(w)
		w.AddUser("other", outsider, "")
		colleague, boss, rival := w.SignedIn(member).Reauth(), w.SignedIn(owner).Reauth(), w.SignedIn(outsider).Reauth()
		invitation := boss.API("POST /accounts/me/invitations", J{"email": "guest@example.com"}).Text("id")
		tried := 0
		for _, pattern := range slices.Sorted(maps.Keys(w.Routes())) {
			route := strings.NewReplacer("invitations/{id}", "invitations/"+invitation, "{id}", id, "{account}", "acme", "{provider}", "x").Replace(pattern)
			method, path, _ := strings.Cut(route, " ")
			var body J
			if route == "POST /accounts/me/invitations" {
				body = J{"email": "guest@example.com"}
			}
			call := func(c *Client) *harness.Response {
				tried++
				if strings.HasPrefix(path, "/account/") {
					return c.Page(path)
				}
				if body != nil {
					return c.API(route, body)
				}
				return c.API(route)
			}
			switch {
			case strings.HasPrefix(path, "/admin/"):
				call(w.Client()).Want(401)
				call(boss).Want(401)
				call(w.Bearer(harness.AdminKey + "x")).Want(401)
			case strings.HasPrefix(path, "/users/"):
				call(w.Client()).Want(401, "not_authenticated")
			case strings.HasPrefix(path, "/accounts/"):
				call(w.Client()).Want(401, "not_authenticated")
				call(colleague).Want(403, "forbidden")
				if strings.Contains(pattern, "{id}") {
					call(rival).Want(404)
				} else if method == "GET" {
					call(rival).Want(200).Lacks(id, member, "guest@")
				}
				if method != "GET" {
					call(boss.With("Origin", "https://evil.example")).Want(403, "cross_origin")
				}
			case method == "GET" && regexp.MustCompile(`^/account/(security|members|insights|audit)`).MatchString(path):
				call(w.Client()).Want(302)
				call(colleague).Want(403)
				call(rival).Lacks(id, member, "guest@")
			}
		}
		equal(t, "enough calls were tried", tried > 150, true)
		colleague.Submit("/account/security", "do", "revoke", "scope", "all").Want(403)
		rival.Submit("/account/members/"+id, "do", "disable").Want(404)
		colleague.Fetch("/").Want(200)
	})
}
