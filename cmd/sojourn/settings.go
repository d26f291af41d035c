package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/sojourn-auth/sojourn/internal/config"
	"github.com/sojourn-auth/sojourn/internal/engine"
	"github.com/sojourn-auth/sojourn/internal/textfile"
)

const envPrefix = "SOJOURN_"

// settings reads the file, then the environment, then the flags, each over the last. flags are by key.
func (in *invocation) settings(flags map[string]string) (*config.Config, error) {
	env := map[string]string{}
	for _, pair := range in.environ {
		if name, value, _ := strings.Cut(pair, "="); value != "" {
			env[name] = value
		}
	}
	c := config.Default()
	var errs []error
	if file := cmp.Or(in.Config, env[envPrefix+"CONFIG"]); file != "" {
		errs = append(errs, applyFile(c, file))
	}
	errs = append(errs, applyMinutes(c, env), applyEnvironment(c, env))
	all := map[string]string{"data": in.Data, "database": in.Database}
	maps.Copy(all, flags)
	for _, s := range c.Settings() {
		if value := all[s.Key]; value != "" {
			errs = append(errs, s.Set(value, "--"+strings.ReplaceAll(s.Key, "_", "-")))
		}
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	return c, c.Finish()
}

func applyFile(c *config.Config, file string) error {
	content, err := textfile.Read(file)
	if err != nil {
		return err
	}
	var values map[string]any
	err = toml.Unmarshal([]byte(content), &values)
	if e, ok := errors.AsType[*toml.DecodeError](err); ok {
		row, _ := e.Position()
		line := strings.Split(content, "\n")[min(row-1, strings.Count(content, "\n"))]
		key, value, _ := strings.Cut(line, "=") // The value may be a secret, so it is not shown.
		hint := ""
		if strings.Contains(line, "\u00a0") {
			hint = "; the line has a no-break space, as text from a web page may: type it again"
		} else if value = strings.TrimSpace(value); value != "" && !strings.ContainsAny(value[:1], `"'[{`) {
			hint = fmt.Sprintf(`; text and durations go in straight quotes, such as %s = "30m"`, strings.TrimSpace(key))
		} else if strings.Contains(value, `\`) {
			hint = `; a path with backslashes goes in single quotes, such as 'C:\data'`
		}
		return fmt.Errorf("%s, line %d: %s%s", file, row, strings.TrimPrefix(e.Error(), "toml: "), hint)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", file, err)
	}
	return c.Apply(values, file)
}

// applyMinutes reads the names that apps with their own timeouts often have already.
func applyMinutes(c *config.Config, env map[string]string) error {
	names := map[string][]string{
		"session.idle":        {"SESSION_IDLE_MINUTES_DEFAULT", "SESSION_INACTIVITY_TIMEOUT_MINUTES"},
		"session.absolute":    {"SESSION_ABSOLUTE_MINUTES_DEFAULT", "SESSION_TIMEOUT_MINUTES"},
		"bounds.idle_min":     {"SESSION_IDLE_MINUTES_MIN"},
		"bounds.idle_max":     {"SESSION_IDLE_MINUTES_MAX"},
		"bounds.absolute_min": {"SESSION_ABSOLUTE_MINUTES_MIN"},
		"bounds.absolute_max": {"SESSION_ABSOLUTE_MINUTES_MAX"},
	}
	var errs []error
	for _, s := range c.Settings() {
		first, agreed := "", 0
		for _, name := range names[s.Key] {
			if env[name] == "" || env[envName(s.Key)] != "" {
				continue
			}
			switch minutes, err := strconv.Atoi(unquote(env[name])); {
			case err != nil || minutes < 1:
				errs = append(errs, fmt.Errorf("%s = %q: it must be a whole number of minutes, such as 30", name, env[name]))
			case first != "" && minutes != agreed:
				errs = append(errs, fmt.Errorf("%s = %d and %s = %d both set %s; keep one of them", first, agreed, name, minutes, s.Key))
			default:
				first, agreed = name, minutes
				errs = append(errs, s.Set(strconv.Itoa(minutes)+"m", name))
			}
		}
	}
	return errors.Join(errs...)
}

func envName(key string) string {
	return envPrefix + strings.ToUpper(strings.NewReplacer(".", "_", "-", "_").Replace(key))
}

// unquote takes off the quotes that Docker's env files leave on.
func unquote(value string) string {
	value = strings.TrimSpace(value)
	if n := len(value); n >= 2 && value[0] == value[n-1] && strings.ContainsAny(value[:1], `"'`) {
		return value[1 : n-1]
	}
	return value
}

var (
	// Kubernetes sets these for a service whose name starts with "sojourn".
	serviceVariable = regexp.MustCompile(`_(SERVICE_HOST|SERVICE_PORT(_\w+)?|PORT_\d+_(TCP|UDP)\w*)$`)
	// A variable may bring a named table into being.
	tableVariable = regexp.MustCompile(`^SOJOURN_(?:(ROLES)_(\w+)_(?:IDLE|ABSOLUTE)|(PROVIDERS)_(\w+)_CLIENT_ID)$`)
)

func applyEnvironment(c *config.Config, env map[string]string) error {
	var errs []error
	for name := range env {
		known := slices.ContainsFunc(c.Settings(), func(s config.Setting) bool { return envName(s.Key) == name })
		if m := tableVariable.FindStringSubmatch(name); m != nil && !known {
			errs = append(errs, c.Apply(map[string]any{strings.ToLower(m[1] + m[3]): map[string]any{m[2] + m[4]: map[string]any{}}}, name))
		}
	}
	names := []string{envPrefix + "CONFIG"}
	for _, s := range c.Settings() {
		name := envName(s.Key)
		value, file := env[name], ""
		if names = append(names, name); s.Secret() {
			names, file = append(names, name+"_FILE"), env[name+"_FILE"]
		}
		switch {
		case value != "" && file != "":
			errs = append(errs, fmt.Errorf("%s and %[1]s_FILE are both set; keep one of them", name))
		case value != "" && !strings.HasPrefix(value, "tcp://"):
			errs = append(errs, s.Set(unquote(value), name))
		case file != "":
			content, err := textfile.Read(unquote(file))
			if err == nil && strings.TrimSpace(content) == "" {
				err = fmt.Errorf("%s is empty", file)
			}
			if err != nil {
				errs = append(errs, fmt.Errorf("%s_FILE: %w", name, err))
			} else {
				errs = append(errs, s.Set(content, name+"_FILE"))
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(env)) {
		if !strings.HasPrefix(name, envPrefix) || slices.Contains(names, name) || serviceVariable.MatchString(name) || strings.HasPrefix(env[name], "tcp://") {
			continue
		}
		hint := `"sojourn config check" lists the settings, and session.idle is SOJOURN_SESSION_IDLE`
		if near := config.Nearest(name, names); near != "" {
			hint = "did you mean " + near + "?"
		}
		errs = append(errs, fmt.Errorf("%s: there is no such setting; %s", name, hint))
	}
	return errors.Join(errs...)
}

type checkCommand struct{ listing }

func (cmd checkCommand) Run(in *invocation) error {
	c, err := in.settings(nil)
	if err == nil {
		_, err = newTLS(c, newLogger(c, in.stderr))
		err = errors.Join(err, engine.Check(c))
	}
	if err != nil {
		return err
	}
	type item struct {
		Key    string `json:"key"`
		Value  string `json:"value"`
		Source string `json:"source"`
	}
	out := cmd.open(in)
	for _, s := range c.Settings() {
		value := s.String()
		if plain, err := strconv.Unquote(value); err == nil {
			value = plain
		}
		out.row(item{s.Key, value, s.Source()}, s.Key+" = "+s.String(), "# "+s.Source())
	}
	return out.close(nil)
}
