package transfer

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sojourn-auth/sojourn/internal/password"
)

// Each "from" method rewrites what only one product's records have as the ordinary fields.

const noteFactors = "second factors are not carried over, so these users enrol again"

func nested(what, text string, into any) error {
	if text != "" && json.Unmarshal([]byte(text), into) != nil {
		return fmt.Errorf("%s is not the JSON that such an export has", what)
	}
	return nil
}

func first(list []string) string {
	if len(list) == 0 {
		return ""
	}
	return list[0]
}

func (r *Reader) fromKeycloak(rec *record) error {
	var (
		held  []struct{ Type, SecretData, CredentialData string }
		roles []string
		more  map[string][]string
	)
	if err := cmp.Or(nested("credentials", rec.text[credentials], &held), nested("realmRoles", rec.text[realmRoles], &roles)); err != nil {
		return err
	}
	if nested("attributes", rec.text[attributes], &more) == nil { // Other products have attributes of other shapes.
		rec.text[phone] = cmp.Or(rec.text[phone], first(more["phoneNumber"]), first(more["phone_number"]))
	}
	roles = slices.DeleteFunc(roles, func(role string) bool {
		return role == "offline_access" || role == "uma_authorization" || strings.HasPrefix(role, "default-roles-")
	})
	if len(roles) > 1 {
		r.Notes["a user has one role, so those with several realm roles are members"]++
	} else {
		rec.text[role] = cmp.Or(rec.text[role], first(roles))
	}
	hasFactor := false
	for _, c := range held {
		if !strings.EqualFold(strings.TrimSpace(c.Type), "password") {
			hasFactor = hasFactor || c.Type != "password-history"
			continue
		}
		var err error
		if rec.text[hash], err = keycloakHash(c.SecretData, c.CredentialData); err != nil {
			return err
		}
	}
	if hasFactor {
		r.Notes[noteFactors]++
	}
	return nil
}

func keycloakHash(secretData, credentialData string) (string, error) {
	var c struct {
		Value, Salt, Algorithm string
		HashIterations         json.Number
		AdditionalParameters   map[string][]string
	}
	if err := cmp.Or(nested("secretData", secretData, &c), nested("credentialData", credentialData, &c)); err != nil {
		return "", err
	}
	salt, key, iterations := password.Base64(c.Salt), password.Base64(c.Value), c.HashIterations.String()
	parameter := func(name string) string { return first(c.AdditionalParameters[name]) }
	switch {
	case c.Value == "":
		return "", errors.New("credentials: the password has no hash in secretData; export the realm with kc.sh export")
	case strings.HasPrefix(c.Algorithm, "pbkdf2"):
		return password.PBKDF2(cmp.Or(strings.TrimPrefix(c.Algorithm[len("pbkdf2"):], "-"), "sha1"), iterations, salt, key), nil
	case c.Algorithm == "argon2" && parameter("version") == "1.3":
		return password.Argon2(parameter("type"), parameter("memory"), iterations, parameter("parallelism"), salt, key), nil
	case c.Algorithm == "bcrypt":
		return c.Value, nil
	}
	return "", fmt.Errorf("credentials: the algorithm %.30q, in this version, is not supported", c.Algorithm)
}

// An encoded is a value of Auth0's custom_password_hash.
type encoded struct{ Value, Encoding string }

func (e encoded) bytes() []byte {
	switch e.Encoding {
	case "base64":
		return password.Base64(e.Value)
	case "hex":
		b, err := hex.DecodeString(e.Value)
		if err != nil {
			return nil
		}
		return b
	}
	return []byte(e.Value)
}

func (r *Reader) fromAuth0(rec *record) error {
	if f := rec.text[factors]; f != "" && f != "[]" {
		r.Notes[noteFactors]++
	}
	if rec.text[customHash] == "" {
		return nil
	}
	var c struct {
		Algorithm                        string
		Hash, Salt, Password             encoded
		Cost, BlockSize, Parallelization json.Number
	}
	if err := nested("custom_password_hash", rec.text[customHash], &c); err != nil {
		return err
	}
	switch {
	case !slices.Contains([]string{"", "utf8", "ascii"}, c.Password.Encoding):
		return fmt.Errorf("custom_password_hash: passwords in the encoding %.20q are not supported", c.Password.Encoding)
	case c.Algorithm == "scrypt":
		rec.text[hash] = password.Scrypt(cmp.Or(c.Cost.String(), "16384"), cmp.Or(c.BlockSize.String(), "8"),
			cmp.Or(c.Parallelization.String(), "1"), c.Salt.bytes(), c.Hash.bytes())
	case !slices.Contains([]string{"argon2", "bcrypt", "pbkdf2"}, c.Algorithm):
		return fmt.Errorf("custom_password_hash: the algorithm %.30q is not supported; remove it, and the user sets a password by a reset link", c.Algorithm)
	case c.Salt.Value != "" || c.Hash.Value == "":
		return fmt.Errorf("custom_password_hash: %s needs hash.value, and no separate salt", c.Algorithm)
	default:
		rec.text[hash] = c.Hash.Value
	}
	return nil
}

func (r *Reader) fromSupabase(rec *record) error {
	text := &rec.text
	if !rec.present[emailConfirmedAt] && !rec.present[metadata] && !rec.present[bannedUntil] && text[role] != "authenticated" {
		return nil
	}
	if text[role] == "authenticated" { // It is the database's role, which everyone has.
		text[role] = ""
	}
	if text[phone] != "" && strings.Trim(text[phone], "0123456789") == "" {
		text[phone] = "+" + text[phone]
	}
	var about map[string]any
	if err := nested("raw_user_meta_data", text[metadata], &about); err != nil {
		return err
	}
	for _, key := range []string{"full_name", "name", "display_name"} {
		given, _ := about[key].(string)
		text[name] = cmp.Or(text[name], given)
	}
	if until := text[bannedUntil]; until != "" {
		day, err := time.Parse(time.DateOnly, until[:min(len(until), len(time.DateOnly))])
		if err != nil && until != "infinity" {
			return fmt.Errorf("banned_until %.40q: it must start with a date such as 2030-01-31", until)
		}
		if err != nil || day.AddDate(0, 0, 1).After(r.Now) {
			text[disabled] = "true"
		}
	}
	r.dropUnconfirmed(rec)
	return nil
}

// dropUnconfirmed keeps whoever signed up with somebody else's address from holding it here.
func (r *Reader) dropUnconfirmed(rec *record) {
	text := &rec.text
	doubtEmail := text[email] != "" && rec.present[emailConfirmedAt] && text[emailConfirmedAt] == ""
	doubtPhone := text[phone] != "" && rec.present[phoneConfirmedAt] && text[phoneConfirmedAt] == ""
	switch {
	case !doubtEmail && !doubtPhone:
		return
	case !doubtEmail && text[email] != "":
		text[phone] = ""
	case !doubtPhone && text[phone] != "":
		text[email] = ""
	default:
		if text[hash] = ""; doubtEmail {
			text[phone] = ""
		}
		r.Notes["users who never confirmed an address or a number come without their password"]++
		return
	}
	r.Notes["an unconfirmed address or number beside a confirmed one is left out"]++
}
