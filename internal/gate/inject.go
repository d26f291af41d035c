package gate

import (
	"net/http"
	"net/url"

	"github.com/sojourn-auth/sojourn/internal/config"
	"github.com/sojourn-auth/sojourn/internal/inject"
)

// wantsScript reports whether the answer to a request gets the script, if it turns out to be a page.
func (g *Gate) wantsScript(r *http.Request) bool { return g.Config.InjectScript && isNavigation(r) }

func (g *Gate) addScript(res *http.Response) error {
	if !g.wantsScript(res.Request) || !inject.IsPage(res) {
		return nil
	}
	c := g.Config
	script := inject.Script{Origin: c.PublicURL, Path: c.Path("/sojourn.js"), API: c.Path("/auth/")}
	// The browser may have used another of our names. Any other Host is a proxy's, or a stranger's claim.
	asked := &url.URL{Scheme: c.Public.Scheme, Host: res.Request.Host}
	if host := asked.Hostname(); config.IsHostName(host) && (c.InCookieDomain(host) || config.Loopback(host) && config.Loopback(c.Public.Hostname())) {
		script.Origin = config.Origin(asked)
	}
	return script.Into(res)
}
