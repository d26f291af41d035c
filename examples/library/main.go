// A Go app that imports Sojourn. Run it, and open the set-up link that it logs.
package main

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"time"

	"github.com/sojourn-auth/sojourn"
)

func settings() sojourn.Config {
	return sojourn.Config{
		Session: sojourn.SessionConfig{Idle: 30 * time.Minute, Absolute: 8 * time.Hour},
		Rules:   []sojourn.Rule{{Path: "/about", Public: true}},
	}
}

func app(auth *sojourn.Auth) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/", say("Hello"))
	mux.Handle("/about", say("Anyone can read this"))
	mux.Handle("/team/", auth.RequireRole("owner")(say("For owners")))
	mux.Handle("/export", auth.RequireReauth(say("Confirmed")))
	return auth.Protect(mux)
}

func say(what string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		s, _ := sojourn.SessionFrom(r.Context())
		_, _ = fmt.Fprintln(w, what, s.User.Email)
	}
}

func main() {
	auth, err := sojourn.New(context.Background(), settings())
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = auth.Close() }()
	server := &http.Server{Addr: "127.0.0.1:8420", Handler: app(auth), ReadHeaderTimeout: 10 * time.Second}
	log.Print(server.ListenAndServe())
}
