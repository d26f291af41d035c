package browser

import (
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"strings"
	"testing"
)

// NewSecure starts a Chromium that accepts a certificate, finds example.com on
// loopback, and binds sessions to keys in software. Its quota of signatures holds if quota is set.
func NewSecure(t testing.TB, certificate *x509.Certificate, quota bool) *Tab {
	t.Helper()
	features := "DeviceBoundSessions:RefreshQuota/false"
	if quota {
		features = "DeviceBoundSessions"
	}
	key := sha256.Sum256(certificate.RawSubjectPublicKeyInfo)
	return New(t, "--enable-features="+features+",EnableBoundSessionCredentialsSoftwareKeysForManualTesting",
		"--host-resolver-rules=MAP *example.com 127.0.0.1, MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost",
		// Under --ignore-certificate-errors, binding fails without a word.
		"--ignore-certificate-errors-spki-list="+base64.StdEncoding.EncodeToString(key[:]))
}

type cookie struct {
	Name   string `json:"name"`
	Value  string `json:"value"`
	Domain string `json:"domain"`
}

func (tab *Tab) cookies() []cookie {
	tab.t.Helper()
	var all struct {
		Cookies []cookie `json:"cookies"`
	}
	tab.Call("Storage.getCookies", nil, &all)
	return all.Cookies
}

// CookieHeader is all of the browser's cookies, as malware would copy them.
func (tab *Tab) CookieHeader() string {
	tab.t.Helper()
	var pairs []string
	for _, c := range tab.cookies() {
		pairs = append(pairs, c.Name+"="+c.Value)
	}
	return strings.Join(pairs, "; ")
}

// ExpireCookie drops the cookies whose names end so, as their Max-Age would.
func (tab *Tab) ExpireCookie(suffix string) {
	tab.t.Helper()
	for _, c := range tab.cookies() {
		if strings.HasSuffix(c.Name, suffix) {
			tab.Call("Network.deleteCookies", J{"name": c.Name, "domain": c.Domain}, nil)
		}
	}
}
