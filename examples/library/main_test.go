package main

import (
	"net/http/httptest"
	"testing"
	"time"

	"github.com/sojourn-auth/sojourn"
	"github.com/sojourn-auth/sojourn/sojourntest"
)

func TestMemberIsKeptOutOfTheTeamPageAndTimesOut(t *testing.T) {
	auth := sojourntest.New(t, settings())
	handler, cookie := app(auth.Auth), auth.SignIn(sojourn.Identity{Email: "member@example.com"})
	expect := func(path string, want int) {
		t.Helper()
		w, r := httptest.NewRecorder(), httptest.NewRequest("GET", path, nil)
		r.AddCookie(cookie)
		if handler.ServeHTTP(w, r); w.Code != want {
			t.Errorf("%s: got %d, want %d", path, w.Code, want)
		}
	}
	expect("/", 200)
	expect("/team/", 403)
	auth.Advance(30 * time.Minute)
	expect("/", 401)
	expect("/about", 200)
}
