package gate

import (
	"bufio"
	"context"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/sojourn-auth/sojourn/internal/fault"
	"github.com/sojourn-auth/sojourn/internal/session"
)

// watchInterval is how often an open stream's session is checked.
const watchInterval = 250 * time.Millisecond

// A visit is one request on its way through the app. It keeps a private answer
// out of caches, and closes a WebSocket or an event stream when its session ends.
type visit struct {
	http.ResponseWriter
	decision
	gate *Gate
	// request is as it arrived, with our cookies, and inner is the app's copy.
	request *http.Request
	inner   http.Request
	ctx     visitContext
	cancel  context.CancelFunc
	// cacheControl holds that header's value, which saves an allocation.
	cacheControl [1]string
	started      bool
	// stopWatching ends an event stream's watch, and waits for that.
	stopWatching func()
}

func (v *visit) Unwrap() http.ResponseWriter { return v.ResponseWriter }

func (v *visit) WriteHeader(status int) {
	if status >= http.StatusOK {
		v.start()
	}
	v.ResponseWriter.WriteHeader(status)
}

func (v *visit) Write(p []byte) (int, error) {
	v.start()
	return v.ResponseWriter.Write(p)
}

func (v *visit) Flush() { _ = v.FlushError() }

func (v *visit) FlushError() error {
	v.start()
	return http.NewResponseController(v.ResponseWriter).Flush()
}

func (v *visit) start() {
	if v.started {
		return
	}
	v.started = true
	h := v.Header()
	v.gate.allowOrigin(h, v.request)
	if v.absent != nil || v.demand.public {
		return
	}
	contentType := h.Get("Content-Type")
	v.cacheControl[0] = private(h["Cache-Control"], isNavigation(v.request) || strings.HasPrefix(contentType, "text/html"))
	h["Cache-Control"] = v.cacheControl[:]
	if strings.HasPrefix(contentType, "text/event-stream") {
		ctx, stop := context.WithCancel(v.request.Context())
		done := make(chan struct{})
		v.stopWatching = func() { stop(); <-done }
		go func() {
			defer close(done)
			// The deadline stops a handler that writes without looking at its context.
			v.watch(ctx, func() {
				_ = http.NewResponseController(v.ResponseWriter).SetWriteDeadline(time.Now().Add(watchInterval))
			})
		}()
	}
}

// private is the app's Cache-Control with shared caches barred. A page is not
// stored at all, so that Back cannot show it after a sign-out.
func private(cacheControl []string, page bool) string {
	if page {
		return "no-store"
	}
	directives := []string{"private"}
	for directive := range strings.SplitSeq(strings.Join(cacheControl, ","), ",") {
		switch name, _, _ := strings.Cut(strings.ToLower(strings.TrimSpace(directive)), "="); name {
		case "no-store":
			return strings.Join(cacheControl, ", ")
		case "", "public", "private", "s-maxage":
		default:
			directives = append(directives, strings.TrimSpace(directive))
		}
	}
	return strings.Join(directives, ", ")
}

func (v *visit) finish() {
	v.start()
	if v.stopWatching != nil {
		v.stopWatching()
	}
	v.cancel()
}

// Hijack watches the connection until it closes, which may be long after the handler has returned.
func (v *visit) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, buffered, err := http.NewResponseController(v.ResponseWriter).Hijack()
	if v.started = v.started || err == nil; err != nil || v.absent != nil {
		return conn, buffered, err
	}
	ctx, stop := context.WithCancel(context.Background())
	go v.watch(ctx, func() { _ = conn.Close() })
	return &watchedConn{conn, stop}, buffered, nil
}

type watchedConn struct {
	net.Conn
	stop context.CancelFunc
}

func (c *watchedConn) Close() error {
	c.stop()
	return c.Conn.Close()
}

// watch cuts a stream off when its session ends, is overdue for binding, or has
// another role. An outage does none of that, until the last deadline that is known has passed.
func (v *visit) watch(ctx context.Context, cutOff func()) {
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	for known := v.view; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		view, err := v.gate.Sessions.Check(ctx, session.ByID(known.ID), false)
		if err == nil {
			known = view
		}
		if fault.SignedOut(err) || v.gate.binds && known.Overdue() || known.User.Role != v.view.User.Role || !v.gate.DB.Now().Before(known.Deadlines().Nearer()) {
			cutOff()
			v.cancel()
			return
		}
	}
}
