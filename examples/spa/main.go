// Spa is a single-page app on Sojourn's token client. Run it, open the set-up
// link that it logs to create a user, and sign in:
//
//	go run ./examples/spa
package main

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"time"

	"github.com/sojourn-auth/sojourn"
)

//go:embed public
var public embed.FS

func main() {
	port := flag.Int("port", 8420, "the port on localhost")
	data := flag.String("data", "sojourn-data", "the data folder")
	flag.Parse()
	if err := run(*port, *data); err != nil {
		log.Fatal(err)
	}
}

func run(port int, data string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	listener, err := (&net.ListenConfig{}).Listen(ctx, "tcp", fmt.Sprintf("127.0.0.1:%d", port))
	if err != nil {
		return err
	}
	address := fmt.Sprintf("http://localhost:%d", listener.Addr().(*net.TCPAddr).Port)
	auth, err := sojourn.New(ctx, sojourn.Config{
		PublicURL: address,
		Data:      data,
		// Short, so that the silent refresh and both warnings soon show.
		Session: sojourn.SessionConfig{Idle: 2 * time.Minute, Absolute: 10 * time.Minute, AccessToken: 20 * time.Second},
		// Anyone may load the app. Its API needs a session.
		Rules: []sojourn.Rule{{Path: "/", Public: true}, {Path: "/api/"}},
	})
	if err != nil {
		return err
	}
	server := &http.Server{Handler: auth.Protect(routes()), ReadHeaderTimeout: 10 * time.Second}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	log.Println("the app is at", address)
	if err = server.Serve(listener); errors.Is(err, http.ErrServerClosed) {
		err = nil
	}
	return errors.Join(err, auth.Close())
}

func routes() http.Handler {
	mux := http.NewServeMux()
	for path, file := range map[string]string{"/{$}": "index.html", "/login": "index.html", "/app.js": "app.js", "/app.css": "app.css"} {
		mux.HandleFunc("GET "+path, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Security-Policy", "default-src 'self'")
			http.ServeFileFS(w, r, public, "public/"+file)
		})
	}
	mux.HandleFunc("GET /api/greeting", func(w http.ResponseWriter, r *http.Request) {
		s, _ := sojourn.SessionFrom(r.Context())
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(map[string]string{"text": "Hello, " + s.User.Email, "at": time.Now().Format(time.TimeOnly)})
	})
	return mux
}
