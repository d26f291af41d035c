package session

import (
	"strings"
	"testing"
	"time"

	"github.com/sojourn-auth/sojourn/internal/db"
	"github.com/sojourn-auth/sojourn/internal/policy"
)

func liveRecord() Record {
	now := time.UnixMilli(1e12).UTC()
	return Record{View: View{ID: db.NewID(), Now: now, AuthTime: now, LastActive: now, Limits: policy.Defaults()}, storedActive: now}
}

func TestFillThatRacesAnInvalidationLoses(t *testing.T) {
	r := liveRecord()
	for name, between := range map[string]func(*cache){"nothing": func(*cache) {}, "a drop": func(c *cache) { c.drop([]string{r.ID}) }, "a reset": (*cache).clear} {
		c, p := newCache(1000), ByID(r.ID)
		generation := c.generation(p.id)
		between(c)
		c.fill(r, generation, true, false)
		if _, _, hit := c.use(p, r.Now, false); hit != (name == "nothing") {
			t.Errorf("after %s, cached is %t", name, hit)
		}
	}
}

func TestCacheIsBoundedAndEvictionLosesNoActivity(t *testing.T) {
	c := newCache(shardCount)
	var records []Record
	for range 20 * shardCount {
		r := liveRecord()
		r.Now = r.Now.Add(time.Second)
		c.fill(r, 0, true, true)
		records = append(records, r)
	}
	hits := 0
	for _, r := range records {
		if _, _, hit := c.use(ByID(r.ID), r.Now, false); hit {
			hits++
		}
		if !c.unstored(ByID(r.ID).id).Equal(r.Now) {
			t.Fatal("activity was lost")
		}
	}
	if hits == 0 || hits > shardCount {
		t.Errorf("%d sessions are cached, want at most %d", hits, shardCount)
	}
}

func FuzzParseCookie(f *testing.F) {
	r := liveRecord()
	r.Kind = Cookie
	cookie := r.NewCookie()
	f.Add(cookie)
	f.Add(cookie[:60] + "\r\n==")
	f.Fuzz(func(t *testing.T, value string) {
		// Another process fuzzes with its own secret, so the claim is about spelling: one value for each proof.
		if p, ok := ParseCookie(value); ok && (len(value) != cookieLength || strings.ContainsAny(value, "=\r\n") || !p.cookie) {
			t.Errorf("%q is accepted", value)
		}
		if p, _ := ParseCookie(value); r.HasCookie(value) && p.ID() == r.ID && value != cookie {
			t.Errorf("%q passes for %q", value, cookie)
		}
	})
}
