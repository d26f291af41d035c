package password

import (
	"maps"
	"slices"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/trustelem/zxcvbn/frequency"

	"github.com/sojourn-auth/sojourn/internal/fault"
)

// The length of a password: at least MinLength characters, at most MaxBytes bytes.
const (
	MinLength = 12
	MaxBytes  = 1024
)

// Check says why a new password is not acceptable, as a mistake in the named
// field. own are the user's address and the like, which make poor passwords.
func Check(field, password string, own ...string) error {
	if err := CheckSize(field, password); err != nil {
		return err
	}
	if !utf8.ValidString(password) {
		return fault.Field(field, "error.not_text")
	}
	password = normalize(password)
	if utf8.RuneCountInString(password) < MinLength {
		return fault.Field(field, "password.short", "Count", MinLength)
	}
	password = strings.ToLower(password)
	if slices.Contains(own, strings.TrimSpace(password)) || common(password) {
		return fault.Field(field, "password.common")
	}
	return nil
}

// CheckSize refuses what is too long to be anyone's password.
func CheckSize(field, password string) error {
	if len(password) > MaxBytes {
		return fault.Field(field, "password.long")
	}
	return nil
}

// leaked is zxcvbn's list of the 30,000 most used passwords, sorted. Its
// estimator is left out, because importing it slows every start by tens of milliseconds.
var leaked = sync.OnceValue(func() []string {
	return slices.Sorted(slices.Values(frequency.FrequencyLists["passwords"]))
})

// FreeWordLists lets go of zxcvbn's five other lists, which take 1 MiB. It is
// for the command alone: an app that embeds Sojourn may be using them.
func FreeWordLists() {
	maps.DeleteFunc(frequency.FrequencyLists, func(name string, _ []string) bool { return name != "passwords" })
}

// common reports whether a password is one or two obvious pieces, with at most
// some punctuation after them: "password1234", "qwertyqwerty!", "aaaaaaaaaaaa".
func common(password string) bool {
	for _, s := range []string{password, strings.TrimRight(password, "!?.*# ")} {
		for i := range len(s) + 1 {
			if obvious(s[:i]) && obvious(s[i:]) {
				return true
			}
		}
	}
	return false
}

func obvious(s string) bool {
	const runs = "abcdefghijklmnopqrstuvwxyz 01234567890123456789 9876543210987654321 zyxwvutsrqponmlkjihgfedcba " +
		"qwertyuiopasdfghjklzxcvbnm 1qaz2wsx3edc4rfv5tgb6yhn 1q2w3e4r5t6y7u8i9o0p"
	_, listed := slices.BinarySearch(leaked(), s)
	if listed || strings.Contains(runs, s) || len(s) <= 4 && !strings.ContainsFunc(s, unicode.IsLetter) {
		return true
	}
	period := strings.Index((s + s)[1:], s) + 1
	return period < len(s) && (period <= 6 || obvious(s[:period]))
}
