// A Go app that keeps its own login, and leaves the sessions to Sojourn.
// Run it, open http://localhost:8420 and type the phrase that it logs.
package main

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"fmt"
	"log"
	"net/http"
	"time"

	"github.com/sojourn-auth/sojourn"
)

const form = `<!doctype html><title>Sign in</title>
<form method="post"><label>Phrase <input name="phrase" type="password"></label> <button>Sign in</button></form>`

func settings() sojourn.Config { return sojourn.Config{LoginURL: "/signin"} }

func app(auth *sojourn.Auth, phrase string) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /signin", func(w http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprint(w, form) })
	mux.HandleFunc("POST /signin", func(w http.ResponseWriter, r *http.Request) {
		// The app's own check goes here.
		if subtle.ConstantTimeCompare([]byte(r.FormValue("phrase")), []byte(phrase)) != 1 {
			http.Error(w, "Wrong phrase.", http.StatusUnauthorized)
			return
		}
		if err := auth.StartSession(w, r, sojourn.Identity{Account: "main", Subject: "1", Name: "User 1", Role: "owner"}); err != nil {
			http.Error(w, "Cannot sign in: "+sojourn.ErrorCode(err), http.StatusServiceUnavailable)
			return
		}
		http.Redirect(w, r, auth.ReturnAddress(r), http.StatusSeeOther)
	})
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		s, _ := sojourn.SessionFrom(r.Context())
		_, _ = fmt.Fprintln(w, "Hello", s.User.Name)
	})
	return auth.Protect(mux)
}

func main() {
	auth, err := sojourn.New(context.Background(), settings())
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = auth.Close() }()
	phrase := rand.Text()
	log.Print("the phrase is ", phrase)
	server := &http.Server{Addr: "127.0.0.1:8420", Handler: app(auth, phrase), ReadHeaderTimeout: 10 * time.Second}
	log.Print(server.ListenAndServe())
}
