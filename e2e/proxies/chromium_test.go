package proxies

import (
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/sojourn-auth/sojourn/e2e/browser"
	"github.com/sojourn-auth/sojourn/internal/harness"
	"github.com/sojourn-auth/sojourn/internal/testenv"
)

// journey signs in at an address of the app, is refused a page, signs out and presses Back.
func journey(t *testing.T, tab *browser.Tab, w *harness.World, origin string, signedIn func()) {
	address := origin + "/items?sort=a%20b&x=1#/item/7"
	tab.Go(address)
	tab.Type("[name=email]", member)
	tab.Type("[name=password]", harness.Password)
	tab.Follow("text=Sign in")
	tab.WaitURL(address)
	tab.WaitText("The app of " + member)
	signedIn()

	tab.Go(origin + "/admin/")
	tab.WaitText("No access")
	equal(t, "the refusal has its style sheet", tab.Eval(`getComputedStyle(document.body).display`), "flex")

	tab.Go(origin + "/private")
	tab.WaitText("The app of " + member)
	tab.Go(w.Config.Link("/logout"))
	tab.Follow("text=Sign out")
	for range 2 {
		tab.Back()
		equal(t, "Back shows something private", strings.Contains(tab.Text(), member), false)
	}
	equal(t, "Back reached the private page's address", strings.Contains(tab.URL(), "private"), true)
}

func TestChromiumSignsInThroughTheGateway(t *testing.T) {
	w := harness.New(t, harness.Options{App: app("app"), Settings: `rules = [{path = "/admin/", roles = ["owner"]}]`})
	w.AddUser("acme", owner, "owner")
	w.AddUser("acme", member, "member")
	journey(t, browser.New(t), w, w.URL, func() {})
}

func TestChromiumSignsInThroughNginxAndCaddy(t *testing.T) {
	eachSiteOf(t, []proxy{nginx, caddy}, []string{"one-host", "subdomains"}, func(t *testing.T, s *site) {
		tab := browser.NewSecure(t, s.certificate.Leaf, false)
		journey(t, tab, s.World, s.app, func() {
			if s.Config.CookieDomain != "" {
				tab.Go("https://wiki.example.com:" + s.port)
				tab.WaitText("The wiki of " + member)
			}
			outlastsACopy(t, s, tab)
			tab.Go(s.Config.Link("/login?prompt=login&next=" + s.app))
			tab.Type("[name=email]", member)
			tab.Type("[name=password]", harness.Password)
			tab.Follow("text=Sign in")
			outlastsACopy(t, s, tab)
		})
	})
}

// outlastsACopy shows that the session is bound on the guarded host that the tab is at.
func outlastsACopy(t *testing.T, s *site, tab *browser.Tab) {
	fetch := func() any {
		return tab.Eval(`fetch("/data").then((r) => r.json()).then((seen) => seen["Remote-Email"] + (seen.Cookie ?? ""))`)
	}
	testenv.Eventually(t, "the browser has a pass", func() bool { return fetch() == member && strings.Contains(tab.CookieHeader(), "sojourn_pass") })
	copied := s.at("app", s.Client()).With("Cookie", tab.CookieHeader(), "User-Agent", tab.Eval("navigator.userAgent").(string))
	copied.Fetch("/data").Want(200)
	s.Advance(10 * time.Minute)
	tab.ExpireCookie("sojourn_pass")
	equal(t, "who the browser is", fetch(), member)
	copied.Fetch("/data").Want(401, "device_proof_expired")
	copied.Visit("/data").Leads(s.Config.Link("/device-check?next=" + url.QueryEscape(s.app+"/data")))
}

func TestChromiumWorksUnboundWhereTheSiteDoesNotConsent(t *testing.T) {
	t.Parallel()
	silent := caddy
	silent.start = func(s *site, config string) {
		startCaddy(s, strings.ReplaceAll(config, "device-bound-sessions", "nothing"))
	}
	s := newSite(t, silent, "subdomains")
	tab := browser.NewSecure(t, s.certificate.Leaf, false)
	journey(t, tab, s.World, s.app, func() {
		testenv.Eventually(t, "the browser has offered its key", func() bool {
			offered, err := s.DB.Read(t.Context()).Exists("SELECT 1 FROM sojourn_sessions WHERE binding_key IS NOT NULL")
			return err == nil && offered
		})
		s.Advance(time.Hour)
	})
	equal(t, "bound sessions", len(s.Events("acme", "session.bound")), 0)
}
