// Package proxies tests the files under examples/ with the proxies that they are for.
package proxies

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"html"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/coder/websocket"

	"github.com/sojourn-auth/sojourn/internal/harness"
	"github.com/sojourn-auth/sojourn/internal/testenv"
)

const (
	owner  = "owner@example.com"
	member = "member@example.com"
)

var (
	must  = testenv.Must
	equal = harness.Equal
)

// A proxy is the folder of its examples, and what runs one of them.
type proxy struct {
	name, folder, file string
	start              func(s *site, config string)
}

var (
	nginx   = proxy{"nginx", "nginx", "nginx.conf", startNginx}
	caddy   = proxy{"caddy", "caddy", "Caddyfile", startCaddy}
	traefik = proxy{"traefik-replayed", "traefik", "dynamic.toml", replayTraefik}
)

// A site is one example at work: the proxy, Sojourn and the apps. The World's clients go through the proxy.
type site struct {
	*harness.World
	// app is the origin of the guarded app.
	app string
	// address is the proxy's, and folder holds its files.
	address, port, folder string
	certificate           tls.Certificate
	transport             *http.Transport
	// served counts the requests that reached an app.
	served atomic.Int64
}

// eachSite runs a test on both examples of every proxy.
func eachSite(t *testing.T, test func(*testing.T, *site)) {
	eachSiteOf(t, []proxy{nginx, caddy, traefik}, []string{"one-host", "subdomains"}, test)
}

func eachSiteOf(t *testing.T, proxies []proxy, layouts []string, test func(*testing.T, *site)) {
	for _, p := range proxies {
		for _, layout := range layouts {
			t.Run(p.name+"/"+layout, func(t *testing.T) {
				t.Parallel()
				test(t, newSite(t, p, layout))
			})
		}
	}
}

func newSite(t *testing.T, p proxy, layout string) *site {
	example := func(name string) string {
		content, err := os.ReadFile(filepath.Join("..", "..", "examples", p.folder, layout, name))
		must(t, err)
		return string(content)
	}
	// The port is held until the proxy starts, so that no other server of the test takes it.
	front := httptest.NewTLSServer(nil)
	defer front.Close()
	s := &site{folder: t.TempDir(), address: front.Listener.Addr().String(), certificate: front.TLS.Certificates[0]}
	_, s.port, _ = strings.Cut(s.address, ":")
	s.app = "https://app.example.com:" + s.port
	s.writeCertificate(t)

	settings := example("sojourn.toml")
	for _, origin := range []string{"https://app.example.com", "https://auth.example.com"} {
		settings = strings.ReplaceAll(settings, origin, origin+":"+s.port)
	}
	s.World = harness.New(t, harness.Options{NoApp: true, Settings: settings})
	s.AddUser("acme", owner, "owner")
	s.AddUser("acme", member, "member")
	config := strings.NewReplacer(
		"127.0.0.1:8420", s.Server.Listener.Addr().String(),
		"127.0.0.1:3000", s.startApp("app"), "127.0.0.1:3001", s.startApp("wiki"),
		"/etc/ssl/example.com", s.folder,
	).Replace(example(p.file))

	s.transport = front.Client().Transport.(*http.Transport).Clone()
	s.transport.DialContext = func(ctx context.Context, network, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, s.address)
	}
	front.Close()
	p.start(s, config)
	t.Cleanup(s.transport.CloseIdleConnections)
	s.URL, s.Server.Client().Transport = s.Config.PublicURL, s
	return s
}

// RoundTrip sends a request to the proxy, under the name in its Host header.
func (s *site) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.URL.Scheme, r.URL.Host = "https", r.Host
	return s.transport.RoundTrip(r)
}

// at points a client at a subdomain.
func (s *site) at(name string, c *harness.Client) *harness.Client {
	return c.With("Host", name+".example.com:"+s.port)
}

func (s *site) writeCertificate(t *testing.T) {
	key, err := x509.MarshalPKCS8PrivateKey(s.certificate.PrivateKey)
	must(t, err)
	for name, block := range map[string]*pem.Block{
		"fullchain.pem": {Type: "CERTIFICATE", Bytes: s.certificate.Certificate[0]},
		"privkey.pem":   {Type: "PRIVATE KEY", Bytes: key},
	} {
		must(t, os.WriteFile(filepath.Join(s.folder, name), pem.EncodeToMemory(block), 0o600))
	}
}

func (s *site) startApp(name string) (address string) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.served.Add(1)
		app(name).ServeHTTP(w, r)
	}))
	s.T.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

// An app tells what it was sent, and asks to be cached.
type app string

func (a app) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "max-age=3600")
	switch {
	case r.URL.Path == "/socket":
		if conn, err := websocket.Accept(w, r, nil); err == nil {
			defer func() { _ = conn.CloseNow() }()
			_, message, _ := conn.Read(r.Context())
			_ = conn.Write(r.Context(), websocket.MessageText, fmt.Appendf(nil, "%s, %s", message, r.Header.Get("Remote-Email")))
		}
	case r.URL.Path == "/locked":
		http.Error(w, "the app's own refusal", http.StatusForbidden)
	case strings.Contains(r.Header.Get("Accept"), "text/html"):
		w.Header().Set("Content-Type", "text/html")
		_, _ = fmt.Fprintf(w, "<!doctype html><h1>The %s of %s</h1>", a, html.EscapeString(r.Header.Get("Remote-Email")))
	default:
		body, _ := io.ReadAll(r.Body)
		seen := harness.J{"app": a, "method": r.Method, "uri": r.RequestURI, "body": string(body)}
		for name, values := range r.Header {
			seen[name] = strings.Join(values, ", ")
		}
		_ = json.NewEncoder(w).Encode(seen)
	}
}
