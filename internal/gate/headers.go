package gate

import (
	"net/http"
	"strings"
	"unicode"

	"github.com/sojourn-auth/sojourn/internal/session"
)

// setIdentity sets the headers that tell the app who it is: all of them, always,
// since some proxies keep the client's header where the check gives none.
func setIdentity(h http.Header, u *session.User, values *[5]string) {
	*values = [...]string{u.ID, u.Email, u.Name, u.Role, u.Account}
	for i, name := range identityHeaders() {
		h[name] = values[i : i+1 : i+1]
	}
}

func identityHeaders() [5]string {
	return [...]string{"Remote-User", "Remote-Email", "Remote-Name", "Remote-Groups", "Remote-Account"}
}

// posesAsIdentity reports whether an app could read a header as one of ours.
// CGI and its heirs make Remote_User and Remote.User the same variable as Remote-User.
func posesAsIdentity(name string) bool {
	const stem = len("Remote")
	if len(name) < stem+2 || !strings.EqualFold(name[:stem], "Remote") || unicode.IsLetter(rune(name[stem])) {
		return false
	}
	for _, ours := range identityHeaders() {
		if strings.EqualFold(name[stem+1:], ours[stem+1:]) {
			return true
		}
	}
	return false
}

// appHeader is a request's headers without Sojourn's cookies and without any claim to an identity.
func appHeader(h http.Header) http.Header {
	out := make(http.Header, len(h))
	for name, values := range h {
		if name != "Cookie" && !posesAsIdentity(name) {
			out[name] = values
		}
	}
	if cookies := appCookies(h); cookies != "" {
		out["Cookie"] = []string{cookies}
	}
	return out
}
