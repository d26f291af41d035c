package db

import (
	"context"
	"database/sql"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/sojourn-auth/sojourn/internal/fault"
)

type conn interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// A Querier reads for one operation. Its failures are fault.Unavailable.
type Querier struct {
	// Now is the time of the whole operation.
	Now time.Time

	db   *DB
	ctx  context.Context
	conn conn
	inTx bool
}

// Scan reads the columns of a row. It accepts *time.Time, *time.Duration and
// JSON beside the usual types, and reads NULL as the zero value.
type Scan func(dest ...any) error

func (q *Querier) each(query string, args []any, visit func(Scan) error) error {
	args, err := encode(args)
	if err != nil {
		return err
	}
	ctx := q.ctx
	if !q.inTx && q.db.postgres {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, patience)
		defer cancel()
	}
	q.db.statements.Add(1)
	rows, err := q.conn.QueryContext(ctx, query, args...)
	if err != nil {
		return unavailable(err)
	}
	defer func() { _ = rows.Close() }()
	scan := func(dest ...any) error { return unavailable(rows.Scan(decoders(dest)...)) }
	for rows.Next() {
		if err := visit(scan); err != nil {
			return err
		}
	}
	return unavailable(rows.Err())
}

// All returns every row of a query.
func All[T any](q *Querier, read func(Scan) (T, error), query string, args ...any) ([]T, error) {
	all := []T{}
	err := q.each(query, args, func(scan Scan) error {
		row, err := read(scan)
		all = append(all, row)
		return err
	})
	return all, err
}

// One returns the first row of a query, or fault.NotFound.
func One[T any](q *Querier, read func(Scan) (T, error), query string, args ...any) (T, error) {
	all, err := All(q, read, query, args...)
	if err == nil && len(all) > 0 {
		return all[0], nil
	}
	if err == nil {
		err = fault.NotFound
	}
	var zero T
	return zero, err
}

// Column reads a row of one column, for All and One.
func Column[T any](scan Scan) (T, error) {
	var value T
	err := scan(&value)
	return value, err
}

// Exists reports whether a query has a row.
func (q *Querier) Exists(query string, args ...any) (bool, error) {
	return One(q, Column[bool], "SELECT EXISTS ("+query+")", args...)
}

// Optional turns the fault.NotFound of a look-up into a zero value.
func Optional[T any](value T, err error) (T, error) {
	if errors.Is(err, fault.NotFound) {
		return value, nil
	}
	return value, err
}

// Args collects the parameters of a statement that is built in parts.
type Args []any

// Add appends values and returns their placeholders, separated by commas.
func (a *Args) Add(values ...any) string {
	marks := make([]string, len(values))
	for i, value := range values {
		*a = append(*a, value)
		marks[i] = "$" + strconv.Itoa(len(*a))
	}
	return strings.Join(marks, ", ")
}

// A Tx is a transaction. On PostgreSQL it reads committed data, so a decision
// that rests on a read takes a Lock first.
type Tx struct {
	*Querier

	signals bool
	changed []string
	after   []func()
}

func (db *DB) newTx(ctx context.Context, c conn) *Tx {
	return &Tx{Querier: &Querier{Now: db.Now(), db: db, ctx: ctx, conn: c, inTx: true}}
}

// Exec runs a statement.
func (tx *Tx) Exec(query string, args ...any) error {
	_, err := tx.Count(query, args...)
	return err
}

// Count runs a statement and returns how many rows it changed.
func (tx *Tx) Count(query string, args ...any) (int, error) {
	args, err := encode(args)
	if err != nil {
		return 0, err
	}
	tx.db.statements.Add(1)
	result, err := tx.conn.ExecContext(tx.ctx, query, args...)
	if err != nil {
		return 0, unavailable(err)
	}
	n, err := result.RowsAffected()
	return int(n), unavailable(err)
}

// Insert adds a row. columns is a list separated by commas.
func (tx *Tx) Insert(table, columns string, values ...any) error {
	var args Args
	marks := args.Add(values...)
	return tx.Exec("INSERT INTO "+table+" ("+columns+") VALUES ("+marks+")", args...)
}

// PurgeBatch is how many rows one step of a purge takes, so that other writes get their turn.
const PurgeBatch = 500

// Purge deletes up to PurgeBatch rows whose column is at or before the cutoff.
func (tx *Tx) Purge(table, key, column string, cutoff time.Time) (int, error) {
	return tx.Count("DELETE FROM "+table+" WHERE "+column+" <= $1 AND "+key+" IN (SELECT "+key+" FROM "+table+
		" WHERE "+column+" <= $1 LIMIT $2)", cutoff, PurgeBatch)
}

// Lock waits until no other transaction holds the name, and holds it to the end of this one.
func (tx *Tx) Lock(name string) error {
	if !tx.db.postgres {
		return nil // SQLite has one writer.
	}
	return tx.Exec("SELECT pg_advisory_xact_lock(hashtextextended($1, 0))", "sojourn:"+name)
}

// ForUpdate is the clause that locks the rows which a query reads from a table.
func (tx *Tx) ForUpdate(table string) string {
	if !tx.db.postgres {
		return ""
	}
	return " FOR UPDATE OF " + table
}

// Signal tells every cache that the rows with these keys change. Even with no
// key, the Write returns only once every cache knows all earlier changes too:
// a repeat that finds nothing left to do promises as much as the first try.
func (tx *Tx) Signal(keys ...string) { tx.signals, tx.changed = true, append(tx.changed, keys...) }

// After runs effect once the transaction has committed.
func (tx *Tx) After(effect func()) { tx.after = append(tx.after, effect) }

func unavailable(err error) error {
	if err == nil {
		return nil
	}
	return fault.Unavailable.Because(err)
}

// Pairs is a table p with the columns key and value, for one statement over many rows.
func (q *Querier) Pairs(args *Args, keys []string, values []int64) string {
	if q.db.postgres {
		return "unnest(" + args.Add(keys) + "::text[], " + args.Add(values) + "::bigint[]) AS p (key, value)"
	}
	pairs := make(map[string]int64, len(keys))
	for i, key := range keys {
		pairs[key] = values[i]
	}
	return "(SELECT key, value FROM json_each(" + args.Add(JSON{Value: pairs}) + ")) AS p"
}
