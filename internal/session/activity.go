package session

import (
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/google/uuid"

	"github.com/sojourn-auth/sojourn/internal/db"
)

// Activity is stored late by at most a twentieth of the idle limit, and never
// by more than longestLag. A crash can shorten a session by that much.
const longestLag = time.Minute

// FlushInterval is how often Flush should be called.
const FlushInterval = time.Second

type activity struct {
	id uuid.UUID
	at int64
}

func (e *entry) lag() int64 { return min(e.idle/20, longestLag.Milliseconds()) }

// touch notes activity. It reports whether the stored deadline is so near
// that the activity cannot wait for a flush.
func (c *cache) touch(s *shard, id uuid.UUID, e *entry, now int64) (urgent bool) {
	if c.observer != nil && now-e.lastActive >= visitGap.Milliseconds() {
		c.observer.Resumed()
	}
	if e.lastActive = max(e.lastActive, now); e.lastActive <= e.storedActive {
		return false
	}
	if !e.dirty {
		e.dirty, s.dirty[id] = true, e
	}
	return e.storedActive+e.idle-now <= e.lag()+2*FlushInterval.Milliseconds()
}

// unstored is a session's last activity if the database may not have it yet.
func (c *cache) unstored(id uuid.UUID) time.Time {
	s := c.lock(id)
	defer s.Unlock()
	if e := s.dirty[id]; e != nil {
		return moment(e.lastActive)
	}
	return time.Time{}
}

// stored notes that activity has been committed.
func (c *cache) stored(a activity) {
	s := c.lock(a.id)
	defer s.Unlock()
	for _, e := range [...]*entry{s.entries[a.id], s.dirty[a.id]} {
		if e != nil {
			e.storedActive, e.lastActive = max(e.storedActive, a.at), max(e.lastActive, a.at)
		}
	}
	if e := s.dirty[a.id]; e != nil && e.lastActive == e.storedActive {
		e.dirty = false
		delete(s.dirty, a.id)
	}
}

// Flush stores the activity that would otherwise be late by the next call, or all of it.
func (s *Store) Flush(ctx context.Context, all bool) error {
	next := s.db.Now().Add(FlushInterval).UnixMilli()
	var due []activity
	for i := range s.cache.shards {
		shard := &s.cache.shards[i]
		shard.Lock()
		for id, e := range shard.dirty {
			if all || e.storedActive+e.lag() <= next {
				due = append(due, activity{id, e.lastActive})
			}
		}
		shard.Unlock()
	}
	slices.SortFunc(due, func(a, b activity) int { return slices.Compare(a.id[:], b.id[:]) })
	for batch := range slices.Chunk(due, db.PurgeBatch) {
		if err := s.store(ctx, batch); err != nil {
			return err
		}
	}
	return nil
}

// setActivity is the part of an UPDATE that stores activity, and counts it as a visit if it follows a pause.
func setActivity(value string) string {
	return "last_active_at = " + value + ", resumes = resumes + CASE WHEN " + value + " >= last_active_at + " +
		strconv.FormatInt(visitGap.Milliseconds(), 10) + " THEN 1 ELSE 0 END"
}

func (s *Store) store(ctx context.Context, batch []activity) error {
	ids, times := make([]string, len(batch)), make([]int64, len(batch))
	for i, a := range batch {
		ids[i], times[i] = a.id.String(), a.at
	}
	err := s.db.Write(ctx, func(tx *db.Tx) error {
		var args db.Args
		pairs := tx.Pairs(&args, ids, times)
		return tx.Exec("UPDATE sojourn_sessions SET "+setActivity("p.value")+" FROM "+pairs+
			" WHERE sojourn_sessions.id = p.key AND ended_at IS NULL AND last_active_at < p.value", args...)
	})
	if err != nil {
		return err
	}
	for _, a := range batch {
		s.cache.stored(a)
	}
	return nil
}
