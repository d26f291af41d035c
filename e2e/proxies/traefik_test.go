package proxies

import (
	"cmp"
	"crypto/tls"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// Debian does not package Traefik, so it is not run here. This file reads its
// example, refusing any option that it does not know, and sends the requests
// that Traefik's documentation describes for those options.

type traefikConfig struct {
	HTTP struct {
		Routers     map[string]traefikRouter
		Middlewares map[string]struct {
			Chain       struct{ Middlewares []string }
			Headers     struct{ CustomRequestHeaders, CustomResponseHeaders map[string]string }
			ForwardAuth *traefikForwardAuth
		}
		Services map[string]struct {
			LoadBalancer struct{ Servers []struct{ URL string } }
		}
	}
	TLS struct {
		Certificates []struct{ CertFile, KeyFile string }
	}
}

type traefikRouter struct {
	Rule, Service string
	Priority      int
	Middlewares   []string
}

type traefikForwardAuth struct {
	Address             string
	AuthResponseHeaders []string
}

func replayTraefik(s *site, config string) {
	var c traefikConfig
	must(s.T, toml.NewDecoder(strings.NewReader(config)).DisallowUnknownFields().Decode(&c))
	certificate, err := tls.LoadX509KeyPair(c.TLS.Certificates[0].CertFile, c.TLS.Certificates[0].KeyFile)
	must(s.T, err)
	listener, err := tls.Listen("tcp", s.address, &tls.Config{Certificates: []tls.Certificate{certificate}})
	must(s.T, err)
	server := &http.Server{Handler: c}
	go func() { _ = server.Serve(listener) }()
	s.T.Cleanup(func() { _ = server.Close() })
}

func (c traefikConfig) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	routers := slices.SortedFunc(maps.Values(c.HTTP.Routers), func(a, b traefikRouter) int { return cmp.Compare(b.Priority, a.Priority) })
	i := slices.IndexFunc(routers, func(router traefikRouter) bool { return router.matches(r) })
	if i < 0 {
		http.NotFound(w, r)
		return
	}
	client, _, _ := net.SplitHostPort(r.RemoteAddr)
	r.Header.Set("X-Forwarded-For", client)
	r.Header.Set("X-Forwarded-Host", r.Host)
	r.Header.Set("X-Forwarded-Proto", "https")
	answer := map[string]string{}
	if !c.apply(routers[i].Middlewares, w, r, answer) {
		return
	}
	target, _ := url.Parse(c.HTTP.Services[routers[i].Service].LoadBalancer.Servers[0].URL)
	(&httputil.ReverseProxy{
		Rewrite: func(p *httputil.ProxyRequest) {
			p.SetURL(target)
			p.SetXForwarded()
			p.Out.Host = r.Host
		},
		ModifyResponse: func(res *http.Response) error {
			setHeaders(res.Header, answer)
			return nil
		},
	}).ServeHTTP(w, r)
}

func (router traefikRouter) matches(r *http.Request) bool {
	for matcher := range strings.SplitSeq(router.Rule, " && ") {
		var ok bool
		switch parts := strings.Split(matcher, "`"); parts[0] {
		case "Host(":
			ok = (&url.URL{Host: r.Host}).Hostname() == parts[1]
		case "PathPrefix(":
			ok = strings.HasPrefix(r.URL.Path, parts[1])
		case "HeaderRegexp(":
			ok = regexp.MustCompile(parts[3]).MatchString(r.Header.Get(parts[1]))
		}
		if !ok {
			return false
		}
	}
	return true
}

// apply runs middlewares, collects the headers for the answer, and reports whether the request goes on.
func (c traefikConfig) apply(names []string, w http.ResponseWriter, r *http.Request, answer map[string]string) bool {
	for _, name := range names {
		m, ok := c.HTTP.Middlewares[name]
		if !ok {
			http.Error(w, "no middleware is called "+name, http.StatusNotFound)
			return false
		}
		setHeaders(r.Header, m.Headers.CustomRequestHeaders)
		maps.Copy(answer, m.Headers.CustomResponseHeaders)
		if !c.apply(m.Chain.Middlewares, w, r, answer) || m.ForwardAuth != nil && !m.ForwardAuth.admits(w, r) {
			return false
		}
	}
	return true
}

func setHeaders(h http.Header, values map[string]string) {
	for name, value := range values {
		if h.Set(name, value); value == "" {
			h.Del(name)
		}
	}
}

func (f *traefikForwardAuth) admits(w http.ResponseWriter, r *http.Request) bool {
	address, _ := url.Parse(f.Address)
	check := &http.Request{Method: http.MethodGet, URL: address, Header: r.Header.Clone()}
	setHeaders(check.Header, map[string]string{"X-Forwarded-Method": r.Method, "X-Forwarded-Uri": r.URL.RequestURI(), "Connection": "", "Upgrade": ""})
	res, err := http.DefaultTransport.RoundTrip(check)
	if err != nil {
		w.WriteHeader(http.StatusInternalServerError)
		return false
	}
	defer func() { _ = res.Body.Close() }()
	if res.StatusCode/100 != 2 {
		maps.Copy(w.Header(), res.Header)
		if location, err := res.Location(); err == nil {
			w.Header().Set("Location", location.String())
		}
		w.WriteHeader(res.StatusCode)
		_, _ = io.Copy(w, res.Body)
		return false
	}
	for _, name := range f.AuthResponseHeaders {
		r.Header[name] = res.Header[name]
	}
	return true
}
