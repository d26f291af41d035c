package gate

import (
	"log/slog"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/sojourn-auth/sojourn/internal/fault"
	"github.com/sojourn-auth/sojourn/internal/inject"
)

// Gateway passes requests on to the app. It belongs inside Protect.
func (g *Gate) Gateway(upstream *url.URL) http.Handler {
	return &httputil.ReverseProxy{
		Rewrite: func(p *httputil.ProxyRequest) {
			p.SetURL(upstream)
			p.Out.Host = p.In.Host
			p.Out.URL.RawQuery = p.In.URL.RawQuery // The proxy would drop what it cannot parse.
			g.describeClient(p.Out.Header, p.In)
			if g.wantsScript(p.In) {
				inject.NarrowEncodings(p.Out.Header)
			}
			setIdentity(p.Out.Header, &visitOf(p.In.Context()).view.User, new([5]string))
		},
		ModifyResponse: g.addScript,
		Transport: &http.Transport{
			DialContext:         (&net.Dialer{Timeout: 5 * time.Second}).DialContext,
			TLSHandshakeTimeout: 10 * time.Second,
			ForceAttemptHTTP2:   true,
			MaxIdleConnsPerHost: 256,
			IdleConnTimeout:     90 * time.Second,
			DisableCompression:  true,
		},
		BufferPool: &buffers{},
		ErrorLog:   slog.NewLogLogger(g.Log.Handler(), slog.LevelWarn),
		ErrorHandler: func(w http.ResponseWriter, r *http.Request, err error) {
			g.Refuse(w, r, fault.UpstreamDown.Because(err))
		},
	}
}

// describeClient replaces whatever the client claimed about its own address.
func (g *Gate) describeClient(out http.Header, r *http.Request) {
	for name := range out {
		if len(name) > 2 && name[0] == 'X' {
			if plain := strings.ToLower(strings.ReplaceAll(name, "_", "-")); strings.HasPrefix(plain, "x-forwarded-") ||
				plain == "x-real-ip" || plain == "x-original-url" || plain == "x-rewrite-url" {
				delete(out, name)
			}
		}
	}
	address := []string{g.address(r)}
	out["X-Forwarded-For"], out["X-Real-Ip"] = address, address
	out["X-Forwarded-Host"] = []string{r.Host}
	out["X-Forwarded-Proto"] = []string{g.Config.Public.Scheme}
}

type buffers struct{ pool sync.Pool }

type buffer [32 << 10]byte

func (b *buffers) Get() []byte {
	if reused, ok := b.pool.Get().(*buffer); ok {
		return reused[:]
	}
	return new(buffer)[:]
}

func (b *buffers) Put(used []byte) { b.pool.Put((*buffer)(used)) }
