package main

import (
	"net/http/httptest"
	"testing"

	"github.com/sojourn-auth/sojourn/sojourntest"
)

func TestOnlyTheRightPhraseStartsASession(t *testing.T) {
	handler := app(sojourntest.New(t, settings()).Auth, "right")
	for phrase, want := range map[string]int{"right": 200, "wrong": 401} {
		signIn, page := httptest.NewRecorder(), httptest.NewRecorder()
		handler.ServeHTTP(signIn, httptest.NewRequest("POST", "/signin?phrase="+phrase, nil))
		r := httptest.NewRequest("GET", "/", nil)
		for _, cookie := range signIn.Result().Cookies() {
			r.AddCookie(cookie)
		}
		if handler.ServeHTTP(page, r); page.Code != want {
			t.Errorf("after the %s phrase: got %d, want %d", phrase, page.Code, want)
		}
	}
}
