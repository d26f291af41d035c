package main

import (
	"context"
	"database/sql"
	"net/http"
	"path/filepath"
	"time"

	"github.com/alexedwards/scs/postgresstore"
	"github.com/alexedwards/scs/sqlite3store"
	"github.com/alexedwards/scs/v2"
	"github.com/alexedwards/scs/v2/memstore"
)

// withSCS returns a handler that needs an scs session, with the idle timeout on, and the cookies of n sessions.
func withSCS(store scs.Store, n int) (http.Handler, []string) {
	manager := scs.New()
	manager.Store, manager.IdleTimeout, manager.Lifetime = store, 72*time.Hour, 14*24*time.Hour
	var cookies []string
	for range n {
		ctx := get(manager.Load(context.Background(), ""))
		manager.Put(ctx, "user", "0198c5e2-0000-7000-8000-000000000000")
		token, _, err := manager.Commit(ctx)
		must(err)
		cookies = append(cookies, "session="+token)
	}
	return manager.LoadAndSave(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if manager.GetString(r.Context(), "user") == "" {
			w.WriteHeader(http.StatusUnauthorized)
		}
	})), cookies
}

func scsMemory() scs.Store { return memstore.NewWithCleanupInterval(0) }

// scsSQLite syncs less than Sojourn does, which is in its favour.
func scsSQLite() scs.Store {
	pool := get(sql.Open("sqlite", "file:"+filepath.Join(tempDir(), "scs.db")+"?_pragma=journal_mode(WAL)&_pragma=synchronous(NORMAL)"))
	pool.SetMaxOpenConns(1)
	get(pool.Exec("CREATE TABLE sessions (token TEXT PRIMARY KEY, data BLOB NOT NULL, expiry REAL NOT NULL); CREATE INDEX expiry ON sessions (expiry)"))
	return sqlite3store.NewWithCleanupInterval(pool, 0)
}

func scsPostgres(url string) scs.Store {
	pool := get(sql.Open("pgx", url))
	pool.SetMaxOpenConns(16)
	pool.SetMaxIdleConns(16)
	get(pool.Exec("CREATE TABLE sessions (token TEXT PRIMARY KEY, data BYTEA NOT NULL, expiry TIMESTAMPTZ NOT NULL); CREATE INDEX expiry ON sessions (expiry)"))
	return postgresstore.NewWithCleanupInterval(pool, 0)
}
