package sojourn_test

import (
	"context"
	"fmt"
	"log"
	"net/http"

	"github.com/sojourn-auth/sojourn"
)

func Example() {
	auth, err := sojourn.New(context.Background(), sojourn.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = auth.Close() }()

	mux := http.NewServeMux()
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		s, _ := sojourn.SessionFrom(r.Context())
		_, _ = fmt.Fprintln(w, "hello", s.User.Email)
	})
	log.Print(http.ListenAndServe("127.0.0.1:8420", auth.Protect(mux)))
}
