package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/mail"
	"net/netip"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nyaruka/phonenumbers"
	"golang.org/x/net/publicsuffix"
)

var (
	namePattern     = regexp.MustCompile(`^[a-z0-9][a-z0-9_.:-]*$`)
	hostPattern     = regexp.MustCompile(`^[A-Za-z0-9.:_-]+$`)
	colourPattern   = regexp.MustCompile(`^#[0-9A-Fa-f]{6}$`)
	basePathPattern = regexp.MustCompile(`^(/[A-Za-z0-9_~-][A-Za-z0-9_.~-]*)+$`)
)

// IsName reports whether s can name an account or a role.
func IsName(s string) bool { return len(s) <= 63 && namePattern.MatchString(s) }

// IsHostName reports whether s can be a host's name or address.
func IsHostName(s string) bool { return len(s) <= 253 && hostPattern.MatchString(s) }

// Finish fills in the defaults that depend on other settings, and checks the
// settings against each other. It reports all mistakes at once.
func (c *Config) Finish() error {
	f := finisher{Config: c}
	f.server()
	f.addresses()
	f.keys()
	f.limits()
	f.rules()
	f.providers()
	f.webhooks()
	f.senders()
	f.check(colourPattern.MatchString(c.Branding.Accent), "branding.accent", `it must be a colour such as "#0f766e"`)
	return errors.Join(f.errs...)
}

type finisher struct {
	*Config
	errs []error
}

// check notes a mistake in the key's value unless ok.
func (f *finisher) check(ok bool, key, format string, args ...any) bool {
	if ok {
		return true
	}
	for _, s := range f.Settings() {
		if s.Key == key {
			f.errs = append(f.errs, s.refuse(s.value.Interface(), format, args...))
			return false
		}
	}
	f.errs = append(f.errs, fmt.Errorf("%s: %s", key, fmt.Sprintf(format, args...)))
	return false
}

// Origin gives the scheme, host and port of an http or https address as
// browsers write them, or "" for any other address.
func Origin(u *url.URL) string {
	defaultPort, ok := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
	if !ok || u.Hostname() == "" || u.User != nil {
		return ""
	}
	return u.Scheme + "://" + strings.TrimSuffix(strings.ToLower(u.Host), defaultPort)
}

// bareOrigin is Origin for an address that must have no path.
func bareOrigin(address string) string {
	u, err := url.Parse(address)
	if err != nil || strings.Trim(u.Path, "/")+u.RawQuery+u.Fragment != "" || strings.Contains(u.Host, "*") {
		return ""
	}
	return Origin(u)
}

func isWebAddress(address string) bool {
	u, err := url.Parse(address)
	return err == nil && Origin(u) != ""
}

// Loopback reports whether a host name stands for this machine.
func Loopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return host == "localhost" || strings.HasSuffix(host, ".localhost") || err == nil && ip.IsLoopback()
}

// InCookieDomain reports whether cookie_domain is set and covers a host name.
func (c *Config) InCookieDomain(host string) bool {
	return c.CookieDomain != "" && strings.HasSuffix("."+strings.ToLower(host), "."+c.CookieDomain)
}

func (f *finisher) addresses() {
	_, port, err := net.SplitHostPort(f.Listen)
	if _, badPort := strconv.ParseUint(port, 10, 16); !f.check(err == nil && badPort == nil, "listen",
		`it must be an address and a port, such as "127.0.0.1:8420"`) {
		port = "8420"
	}
	f.PublicURL = cmp.Or(f.PublicURL, "http://localhost:"+port)
	if origin := bareOrigin(f.PublicURL); f.check(origin != "", "public_url",
		`it must be an address without a path, such as "https://app.example.com"; a path goes in base_path`) {
		f.PublicURL = origin
		f.Public, _ = url.Parse(origin)
		f.check(f.Secure() || f.AllowHTTP || Loopback(f.Public.Hostname()), "public_url",
			`plain http exposes passwords and cookies; use "https://%s", or set allow_http = true`, f.Public.Host)
		f.check(f.Secure() || f.Devices.Binding != "require", "devices.binding", `browsers bind a session only over https; give public_url that, or use "prefer"`)
		f.cookieDomain()
	}
	f.Session.Audience = cmp.Or(f.Session.Audience, f.PublicURL)

	if f.BasePath == "" && f.SharesHost() {
		f.BasePath = "/_sojourn"
	}
	f.BasePath = "/" + strings.Trim(f.BasePath, "/")
	f.check(f.BasePath == "/" || basePathPattern.MatchString(f.BasePath), "base_path", `it must be a plain path, such as "/_sojourn"`)
	f.check(f.Upstream == "" || isWebAddress(f.Upstream), "upstream", `it must be an address such as "http://127.0.0.1:3000"`)
	_, err = url.Parse(f.LoginURL)
	f.check(f.LoginURL == "" || isWebAddress(f.LoginURL) || err == nil && f.LoginURL[0] == '/' && !strings.HasPrefix(f.LoginURL, "//"),
		"login_url", `it must be a path or an address, such as "/signin"`)
	f.check(f.Database == "" || strings.HasPrefix(f.Database, "postgres://") || strings.HasPrefix(f.Database, "postgresql://"),
		"database", `it must be an address such as "postgres://user:password@host/name", or empty for SQLite in the data folder`)

	f.Proxies = nil
	for _, entry := range f.TrustedProxies {
		prefix, err := netip.ParsePrefix(entry)
		if ip, notAddress := netip.ParseAddr(entry); notAddress == nil {
			prefix, err = ip.Unmap().Prefix(ip.Unmap().BitLen())
		}
		f.check(err == nil, "trusted_proxies", `%q is no address or range, such as "127.0.0.1" or "10.0.0.0/8"`, entry)
		f.Proxies = append(f.Proxies, prefix)
	}
	for i, entry := range f.AllowedOrigins {
		if origin := bareOrigin(entry); f.check(origin != "", "allowed_origins", `%q is no origin, such as "https://app.example.com"`, entry) {
			f.AllowedOrigins[i] = origin
		}
	}
}

func (f *finisher) cookieDomain() {
	if f.CookieDomain = strings.ToLower(strings.TrimPrefix(f.CookieDomain, ".")); f.CookieDomain == "" {
		return
	}
	suffix, _ := publicsuffix.PublicSuffix(f.CookieDomain)
	_, notAddress := netip.ParseAddr(f.Public.Hostname())
	if f.check(suffix != f.CookieDomain && notAddress != nil, "cookie_domain",
		`browsers reject a cookie for a public suffix or an IP address; use a domain of your own, such as "example.com", or leave it empty`) {
		f.check(f.InCookieDomain(f.Public.Hostname()), "cookie_domain",
			"browsers would reject the cookie, because public_url is not in that domain; use %q or a parent of it", f.Public.Hostname())
	}
}

func (f *finisher) keys() {
	const advice = "it needs at least %d characters; make one with: openssl rand -base64 32"
	f.check(f.SecretKey == "" || len(f.SecretKey) >= 32, "secret_key", advice, 32)
	f.check(f.AdminKey == "" || len(f.AdminKey) >= 16, "admin_key", advice, 16)
}

func (f *finisher) limits() {
	if f.Explicit("session.idle") && !f.Explicit("devices.idle") {
		f.Devices.Idle = f.Session.Idle
	}
	if f.Explicit("session.absolute") && !f.Explicit("devices.absolute") {
		f.Devices.Absolute = f.Session.Absolute
	}
	b := f.Bounds
	f.check(b.IdleMin <= b.IdleMax, "bounds.idle_min", "it must be at most bounds.idle_max, %q", FormatDuration(b.IdleMax))
	f.check(b.AbsoluteMin <= b.AbsoluteMax, "bounds.absolute_min", "it must be at most bounds.absolute_max, %q", FormatDuration(b.AbsoluteMax))
	for _, s := range f.Settings() {
		if d, ok := s.value.Interface().(time.Duration); ok && strings.HasPrefix(s.Key, "bounds.") {
			f.check(d%time.Minute == 0, s.Key, `it must be whole minutes, such as "15m"`)
		}
	}
	for role := range f.Roles {
		f.check(IsName(role), "roles."+role, "a role's name has letters, digits, - and _, such as [roles.admin]")
	}
	f.PhoneRegion = strings.ToUpper(f.PhoneRegion)
	f.check(f.PhoneRegion == "" || phonenumbers.GetSupportedRegions()[f.PhoneRegion], "phone_region",
		`it must be a country's two-letter code, such as "GB"`)
}

func (f *finisher) rules() {
	seen := map[string]bool{}
	for i, r := range f.Rules {
		key := listKey("rules", i) + "."
		decoded, err := url.PathUnescape(r.Path)
		if f.check(err == nil && strings.HasPrefix(decoded, "/") && !strings.ContainsAny(r.Path, "*?#\\") &&
			strings.TrimSuffix(decoded, "/") == strings.TrimSuffix(path.Clean(decoded), "/"), key+"path",
			`it must be a plain path: "/admin/" covers all below it, and "/health" is exact`) {
			r.Path = decoded
		}
		r.Host = strings.TrimSuffix(strings.ToLower(r.Host), ".")
		f.check(!strings.ContainsAny(r.Host, "/:* "), key+"host", `it must be a host name without a port, such as "app.example.com"`)
		f.check(!seen[r.Host+r.Path], key+"path", "an earlier rule has the same path and host; merge the two")
		seen[r.Host+r.Path] = true
		for name, list := range map[string][]string{"roles": r.Roles, "accounts": r.Accounts} {
			f.check(len(list) > 0 || !f.Explicit(key+name), key+name, `an empty list is ambiguous; name one, such as ["staff"], or leave it out`)
			for j := range list {
				list[j] = strings.ToLower(list[j])
				f.check(IsName(list[j]) || name == "accounts" && list[j] == "*", key+name, `%q is no name, such as "staff"`, list[j])
			}
		}
		f.check(!r.Public || len(r.Roles)+len(r.Accounts) == 0 && !r.Reauth, key+"public",
			"a public path cannot also ask for roles, accounts or reauth; set public = false")
		f.check(f.Registration != "open" || len(r.Roles) == 0 || len(r.Accounts) > 0, key+"roles",
			`under open registration anyone can own an account, so the rule must also name its accounts: accounts = ["acme"], or ["*"] for any`)
		if slices.Contains(r.Accounts, "*") {
			r.Accounts = []string{"*"}
		}
	}
}

func (f *finisher) senders() {
	if f.Mail.Host != "" {
		f.check(!strings.ContainsAny(f.Mail.Host, "/ ") && strings.Count(f.Mail.Host, ":") != 1, "mail.host",
			`it must be a host name, such as "smtp.example.com"; the port goes in mail.port`)
		_, err := mail.ParseAddress(f.Mail.From)
		f.check(err == nil, "mail.from", `it must be an address, such as "Notes <no-reply@example.com>"`)
		f.check(f.Mail.Security != "none" || f.Mail.Username == "" || Loopback(f.Mail.Host), "mail.security",
			`it would expose mail.password; use "starttls" or "tls"`)
	}
	f.check(f.Mail.Host != "" || f.Mail.Username == "", "mail.host", `mail.username is set, so this must be too, such as "smtp.example.com"`)
	if f.Mail.Security == "tls" && !f.Explicit("mail.port") {
		f.Mail.Port = 465
	}
	if f.Mail.Port == 465 && !f.Explicit("mail.security") {
		f.Mail.Security = "tls"
	}
	switch f.SMS.Provider {
	case "":
		f.check(f.SMS == SMS{}, "sms.provider", `other [sms] settings are set, so this must be "twilio" or "webhook"`)
		return
	case "twilio":
		f.SMS.URL = cmp.Or(f.SMS.URL, "https://api.twilio.com")
		f.check(f.SMS.AccountSID != "", "sms.account_sid", `Twilio needs it, such as "AC..."`)
		f.check(f.SMS.From != "", "sms.from", `Twilio needs a sender, such as "+15005550006" or a messaging service's "MG..."`)
	}
	f.check(isWebAddress(f.SMS.URL), "sms.url", `it must be an address, such as "https://sms.example.com/send"`)
	f.check(f.SMS.Secret != "", "sms.secret", "it is needed: Twilio's auth token, or the webhook's signing secret")
}
