package proxies

import (
	"crypto/sha256"
	"encoding/base64"
	"strings"
	"testing"

	"github.com/sojourn-auth/sojourn/e2e/browser"
	"github.com/sojourn-auth/sojourn/internal/harness"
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
		key := sha256.Sum256(s.certificate.Leaf.RawSubjectPublicKeyInfo)
		tab := browser.New(t, "--host-resolver-rules=MAP *.example.com 127.0.0.1, MAP * ~NOTFOUND",
			"--ignore-certificate-errors-spki-list="+base64.StdEncoding.EncodeToString(key[:]))
		journey(t, tab, s.World, s.app, func() {
			if s.Config.CookieDomain != "" {
				tab.Go("https://wiki.example.com:" + s.port)
				tab.WaitText("The wiki of " + member)
			}
		})
	})
}
