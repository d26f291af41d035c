package db

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
)

type postgres struct{ db *DB }

func (db *DB) openPostgres(ctx context.Context, url string) error {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		// The parser's own message may quote the password.
		return errors.New("database: the address is not valid; it looks like postgres://user:password@host:5432/name")
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = patience
	}
	db.pool = stdlib.OpenDB(*config)
	const connections = 16
	db.pool.SetMaxOpenConns(connections)
	db.pool.SetMaxIdleConns(connections)
	db.pool.SetConnMaxIdleTime(5 * time.Minute)
	p := postgres{db}
	db.backend = p
	if err := p.migrate(ctx); err != nil {
		return errors.Join(fmt.Errorf("database %q on %s: %w", config.Database, config.Host, err), db.pool.Close())
	}
	return nil
}

// migrate holds a transaction's lock, not a connection's, which a pooler could hand to another client.
func (p postgres) migrate(ctx context.Context) error {
	holder, err := p.db.pool.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = holder.Rollback() }()
	if err := p.db.newTx(ctx, holder).Lock("migrations"); err != nil {
		return err
	}
	return migrate(ctx, p.db.pool, goose.DialectPostgres)
}

func (p postgres) write(ctx context.Context, fn func(*Tx) error) (*Tx, error) {
	// A client that hangs up must not undo the count of its own wrong guess.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*patience)
	defer cancel()
	for {
		tx, err := p.attempt(ctx, fn)
		const deadlock = "40P01"
		if e, ok := errors.AsType[*pgconn.PgError](err); !ok || e.Code != deadlock {
			return tx, err
		}
	}
}

func (p postgres) attempt(ctx context.Context, fn func(*Tx) error) (*Tx, error) {
	raw, err := p.db.pool.BeginTx(ctx, nil)
	if err != nil {
		return nil, unavailable(err)
	}
	defer func() { _ = raw.Rollback() }()
	tx := p.db.newTx(ctx, raw)
	if err := fn(tx); err != nil {
		return nil, err
	}
	return tx, unavailable(raw.Commit())
}

// fresh is false because nothing tells this process what other nodes change.
func (postgres) fresh() bool { return false }

func (postgres) close() error { return nil }
