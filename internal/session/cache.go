package session

import (
	"crypto/sha256"
	"strings"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/sojourn-auth/sojourn/internal/policy"
)

const shardCount = 256

// The cache holds live sessions, and the activity that is not stored yet. A
// general cache would lose that activity when it evicts.
type cache struct {
	shards [shardCount]shard
	// shardSize bounds the entries of each shard.
	shardSize int
	observer  Observer
}

type shard struct {
	sync.Mutex
	entries map[uuid.UUID]*entry
	// dirty has the entries with unstored activity, whether they are still cached or not.
	dirty map[uuid.UUID]*entry
	// generation rises with every invalidation, so that a fill which raced one can tell.
	generation uint64
}

// An entry is a View made small: times in milliseconds, and all text in one string.
type entry struct {
	secret                      [sha256.Size]byte
	authTime, lastActive        int64
	storedActive                int64
	idle, absolute              int64
	trustedUntil, reauthUntil   int64
	passFrom                    int64
	cookie, moved, bound, dirty bool
	text                        string
}

// separator cannot occur in stored text.
const separator = "\x00"

func newEntry(r Record) *entry {
	u := r.User
	e := &entry{
		authTime: millis(r.AuthTime), lastActive: millis(r.LastActive), storedActive: millis(r.storedActive),
		idle: r.Limits.Idle.Milliseconds(), absolute: r.Limits.Absolute.Milliseconds(),
		trustedUntil: millis(r.TrustedUntil), reauthUntil: millis(r.ReauthUntil), passFrom: millis(r.PassFrom),
		cookie: r.Kind == Cookie, moved: r.Moved, bound: r.Bound,
		text: strings.Join([]string{r.ID, r.Family, u.ID, u.Email, u.Phone, u.Name, u.Role, u.Subject, u.Account}, separator),
	}
	copy(e.secret[:], r.secretHash)
	return e
}

func (e *entry) view(now time.Time) View {
	v := View{
		Kind: Token, Now: now, AuthTime: moment(e.authTime), LastActive: moment(e.lastActive),
		Limits:       policy.Limits{Idle: time.Duration(e.idle) * time.Millisecond, Absolute: time.Duration(e.absolute) * time.Millisecond},
		TrustedUntil: moment(e.trustedUntil), ReauthUntil: moment(e.reauthUntil), Moved: e.moved, Bound: e.bound, PassFrom: moment(e.passFrom),
	}
	if e.cookie {
		v.Kind = Cookie
	}
	rest, u := e.text, &v.User
	for _, field := range [...]*string{&v.ID, &v.Family, &u.ID, &u.Email, &u.Phone, &u.Name, &u.Role, &u.Subject, &u.Account} {
		*field, rest, _ = strings.Cut(rest, separator)
	}
	return v
}

func millis(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.UnixMilli()
}

func moment(ms int64) time.Time {
	if ms == 0 {
		return time.Time{}
	}
	return time.UnixMilli(ms).UTC()
}

func newCache(size int) *cache {
	c := &cache{shardSize: (size + shardCount - 1) / shardCount}
	for i := range c.shards {
		c.shards[i].entries, c.shards[i].dirty = map[uuid.UUID]*entry{}, map[uuid.UUID]*entry{}
	}
	return c
}

// lock returns the locked shard of an id, whose last byte is random.
func (c *cache) lock(id uuid.UUID) *shard {
	s := &c.shards[id[len(id)-1]]
	s.Lock()
	return s
}

// use answers from memory if the entry shows beyond doubt that the session is live.
func (c *cache) use(p Proof, now time.Time, active bool) (view View, urgent, hit bool) {
	s := c.lock(p.id)
	defer s.Unlock()
	e := s.entries[p.id]
	if e == nil || !p.fits(e.secret[:]) || p.lacksPass(e.passFrom, now.UnixMilli()) {
		return View{}, false, false
	}
	view = e.view(now)
	if view.Deadlines().Judge(now) != policy.Live || view.Trusted() && !now.Before(view.TrustedUntil) {
		return View{}, false, false
	}
	if active {
		urgent = c.touch(s, p.id, e, now.UnixMilli())
		view.LastActive = moment(e.lastActive)
	}
	return view, urgent, true
}

func (c *cache) generation(id uuid.UUID) uint64 {
	s := c.lock(id)
	defer s.Unlock()
	return s.generation
}

// fill answers from a row that was read at a generation, and caches it if
// keep is set and nothing has been invalidated since.
func (c *cache) fill(r Record, generation uint64, keep, active bool) (view View, urgent bool) {
	id, e := ByID(r.ID).id, newEntry(r)
	s := c.lock(id)
	defer s.Unlock()
	if old := s.dirty[id]; old != nil {
		e.lastActive, e.dirty = max(e.lastActive, old.lastActive), true
		s.dirty[id] = e
	}
	delete(s.entries, id)
	if keep && generation == s.generation && c.shardSize > 0 {
		if len(s.entries) >= c.shardSize {
			s.evict()
		}
		s.entries[id] = e
	}
	if active {
		urgent = c.touch(s, id, e, r.Now.UnixMilli())
	}
	return e.view(r.Now), urgent
}

// evict drops the least recently active of a few entries picked at random.
func (s *shard) evict() {
	var victim uuid.UUID
	var oldest *entry
	samples := 5
	for id, e := range s.entries {
		if oldest == nil || e.lastActive < oldest.lastActive {
			victim, oldest = id, e
		}
		if samples--; samples == 0 {
			break
		}
	}
	delete(s.entries, victim)
}

func (c *cache) drop(ids []string) {
	for _, text := range ids {
		id := ByID(text).id
		s := c.lock(id)
		delete(s.entries, id)
		s.generation++
		s.Unlock()
	}
}

func (c *cache) clear() {
	for i := range c.shards {
		s := &c.shards[i]
		s.Lock()
		s.entries = map[uuid.UUID]*entry{}
		s.generation++
		s.Unlock()
	}
}
