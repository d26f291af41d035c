// App is a program of another module that uses the library. Its argument is the address to listen on.
package main

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"os"

	"github.com/sojourn-auth/sojourn"
)

func main() {
	auth, err := sojourn.New(context.Background(), sojourn.Config{})
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(http.ListenAndServe(os.Args[1], auth.Protect(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s, _ := sojourn.SessionFrom(r.Context())
		fmt.Fprintln(w, "hello", s.User.Email)
	}))))
}
