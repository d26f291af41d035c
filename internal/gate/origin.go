package gate

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"github.com/sojourn-auth/sojourn/internal/config"
	"github.com/sojourn-auth/sojourn/internal/fault"
)

// CheckOrigin refuses a request that could change state and that a page of another origin has made.
func (g *Gate) CheckOrigin(r *http.Request) error { return g.checkOrigin(r, targetOf(r)) }

func (g *Gate) checkOrigin(r *http.Request, t target) error {
	// A WebSocket opens with a GET, and can do anything afterwards.
	if (t.method == http.MethodGet || t.method == http.MethodHead) && header(r, "Sec-Websocket-Key") == "" {
		return nil
	}
	probe := http.Request{Method: http.MethodPost, Host: t.host, Header: r.Header, URL: r.URL}
	if t.method != http.MethodOptions && g.origins.Check(&probe) != nil {
		return fault.CrossOrigin
	}
	return nil
}

// ReturnAddress returns next if it is an address of ours, and otherwise "".
func (g *Gate) ReturnAddress(next string) string {
	const longest = 8 << 10
	// Browsers read a backslash before the query as a slash, and drop tabs and line breaks.
	beforeQuery, _, _ := strings.Cut(next, "?")
	u, err := url.Parse(next)
	if err != nil || len(next) > longest || strings.Contains(beforeQuery, `\`) || strings.ContainsFunc(next, unicode.IsControl) {
		return ""
	}
	if strings.HasPrefix(next, "/") && !strings.HasPrefix(next, "//") {
		return next
	}
	c, origin := g.Config, config.Origin(u)
	if origin != "" && (origin == c.PublicURL || slices.Contains(c.AllowedOrigins, origin) ||
		u.Scheme == c.Public.Scheme && c.InCookieDomain(u.Hostname())) {
		return next
	}
	return ""
}

// allowOrigin lets a page of allowed_origins read the answer, unless the app has decided that itself.
func (g *Gate) allowOrigin(h http.Header, r *http.Request) bool {
	if len(g.Config.AllowedOrigins) == 0 || h.Get("Access-Control-Allow-Origin") != "" {
		return false
	}
	h.Add("Vary", "Origin")
	origin := header(r, "Origin")
	if !slices.Contains(g.Config.AllowedOrigins, origin) {
		return false
	}
	h.Set("Access-Control-Allow-Origin", origin)
	h.Set("Access-Control-Allow-Credentials", "true")
	h.Set("Access-Control-Expose-Headers", "Retry-After, WWW-Authenticate, Date")
	return true
}

// CORS adds the headers for allowed_origins. It reports whether the request was a preflight, which it has answered.
func (g *Gate) CORS(w http.ResponseWriter, r *http.Request) bool {
	if !g.allowOrigin(w.Header(), r) || !isPreflight(r) {
		return false
	}
	w.Header().Set("Access-Control-Allow-Methods", r.Header.Get("Access-Control-Request-Method"))
	w.Header().Set("Access-Control-Allow-Headers", r.Header.Get("Access-Control-Request-Headers"))
	w.Header().Set("Access-Control-Max-Age", "600")
	w.WriteHeader(http.StatusNoContent)
	return true
}

func isPreflight(r *http.Request) bool {
	return r.Method == http.MethodOptions && header(r, "Access-Control-Request-Method") != ""
}
