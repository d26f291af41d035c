package session

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/sojourn-auth/sojourn/internal/policy"
)

// An entry is a View in 256 bytes, with its times in milliseconds.
type entry struct {
	id, user uuid.UUID
	secret   [sha256.Size]byte
	activity
	authTime, absolute                  int64
	trustedUntil, reauthUntil, passFrom int64
	cookie, moved, bound                bool
	// textSize is 0 if the text does not fit.
	textSize uint8
	text     [116]byte
}

// separator cannot occur in stored text.
const separator = "\x00"

// newEntry also returns the entry's text if that has to be kept elsewhere.
func newEntry(r Record) (e entry, longText string) {
	u := r.User
	e = entry{
		id: ByID(r.ID).id, user: uuid.MustParse(u.ID),
		activity: activity{last: millis(r.LastActive), stored: millis(r.storedActive), idle: r.Limits.Idle.Milliseconds()},
		authTime: millis(r.AuthTime), absolute: r.Limits.Absolute.Milliseconds(),
		trustedUntil: millis(r.TrustedUntil), reauthUntil: millis(r.ReauthUntil), passFrom: millis(r.PassFrom),
		cookie: r.Kind == Cookie, moved: r.Moved, bound: r.Bound,
	}
	copy(e.secret[:], r.secretHash)
	text := strings.Join([]string{r.Family, u.Email, u.Phone, u.Name, u.Role, u.Subject, u.Account}, separator)
	if len(text) > len(e.text) {
		return e, text
	}
	e.textSize = uint8(copy(e.text[:], text))
	return e, ""
}

// admits reports whether the entry shows beyond doubt that a proof holds at a moment.
func (e *entry) admits(p *Proof, now int64) bool {
	return p.fits(e.secret[:]) && !p.lacksPass(e.passFrom, now) &&
		now < e.last+e.idle && now < e.authTime+e.absolute && (e.trustedUntil == 0 || now < e.trustedUntil)
}

// show fills in all of a View but Now.
func (e *entry) show(v *View, longText string) {
	v.Kind, v.AuthTime, v.LastActive = Token, moment(e.authTime), moment(e.last)
	if e.cookie {
		v.Kind = Cookie
	}
	v.Limits = policy.Limits{Idle: time.Duration(e.idle) * time.Millisecond, Absolute: time.Duration(e.absolute) * time.Millisecond}
	v.TrustedUntil, v.ReauthUntil, v.PassFrom = moment(e.trustedUntil), moment(e.reauthUntil), moment(e.passFrom)
	v.Moved, v.Bound = e.moved, e.bound

	const idLength = 36
	var buffer [2*idLength + len(e.text)]byte
	text, u := string(append(appendID(appendID(buffer[:0], &e.id), &e.user), e.text[:e.textSize]...)), &v.User
	v.ID, u.ID, text = text[:idLength], text[idLength:2*idLength], text[2*idLength:]+longText
	for _, field := range [...]*string{&v.Family, &u.Email, &u.Phone, &u.Name, &u.Role, &u.Subject, &u.Account} {
		*field, text, _ = strings.Cut(text, separator)
	}
}

// appendID is UUID.String without an allocation.
func appendID(text []byte, id *uuid.UUID) []byte {
	for _, group := range [...][]byte{id[:4], id[4:6], id[6:8], id[8:10]} {
		text = append(hex.AppendEncode(text, group), '-')
	}
	return hex.AppendEncode(text, id[10:])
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
