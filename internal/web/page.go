package web

import (
	"bytes"
	"cmp"
	"context"
	"embed"
	"fmt"
	"html/template"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"path"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/sojourn-auth/sojourn/internal/account"
	"github.com/sojourn-auth/sojourn/internal/config"
	"github.com/sojourn-auth/sojourn/internal/device"
	"github.com/sojourn-auth/sojourn/internal/fault"
	"github.com/sojourn-auth/sojourn/internal/flow"
	"github.com/sojourn-auth/sojourn/internal/gate"
	"github.com/sojourn-auth/sojourn/internal/text"
)

//go:embed templates
var templateFiles embed.FS

// templates parses each page when it is first shown, which keeps the start quick.
type templates map[string]func() (*template.Template, error)

func newTemplates() templates {
	all := templates{}
	files, _ := fs.Glob(templateFiles, "templates/*/*.html") // The pattern is constant.
	for _, file := range files {
		layout := "templates/" + path.Base(path.Dir(file)) + ".html"
		all[strings.TrimSuffix(path.Base(file), ".html")] = sync.OnceValues(func() (*template.Template, error) {
			return template.ParseFS(templateFiles, "templates/document.html", "templates/parts.html", layout, file)
		})
	}
	return all
}

// data is what one template needs beyond the page itself.
type data = map[string]any

// A page is one request, and all that its template can ask for.
type page struct {
	flow.Caller
	text.Printer
	Config *config.Config
	Title  string
	// Name is the template's, and marks the page in the navigation.
	Name string
	Data data
	// Notice is a quiet banner.
	Notice string

	pages   *Pages
	w       http.ResponseWriter
	r       *http.Request
	ctx     context.Context
	form    url.Values
	problem *fault.Error
	// shown has the fields whose mistakes stand beside them.
	shown map[string]bool
}

func (ps *Pages) newPage(w http.ResponseWriter, r *http.Request) *page {
	p := &page{Caller: ps.Caller(r), Config: ps.Config, pages: ps, w: w, r: r, ctx: r.Context(), form: url.Values{}, shown: map[string]bool{}}
	p.Printer = ps.Printer(p.AcceptLanguage)
	if key := "done." + p.Query("done"); p.T(key, "Count", 0) != key {
		count, _ := strconv.Atoi(p.Query("count"))
		p.Notice = p.T(key, "Count", count)
	}
	return p
}

// Value is a field of the posted form.
func (p *page) Value(name string) string { return p.form.Get(name) }

// Query is a parameter of the address.
func (p *page) Query(name string) string { return p.r.URL.Query().Get(name) }

// Path is the address of one of Sojourn's routes. Under forward auth a refusal is shown on the app's host, so it is in full there.
func (p *page) Path(route string) string {
	if strings.HasPrefix(p.r.URL.Path, p.Config.Path("/auth/check")) {
		return p.Config.Link(route)
	}
	return p.Config.Path(route)
}

// Asset is the address of a file, which changes with its content.
func (p *page) Asset(route string) string {
	return p.Path(route) + "?v=" + p.pages.assets[route].version
}

// Onward is the address of another page that leads to the same place afterwards.
func (p *page) Onward(route string) string { return gate.WithQuery(p.Path(route), p.onward()) }

func (p *page) onward() url.Values {
	query := url.Values{}
	if next := p.pages.ReturnAddress(p.Query("next")); next != "" {
		query.Set("next", next)
	}
	return query
}

// With is this page's address with one parameter changed.
func (p *page) With(name, value string) string {
	query := p.r.URL.Query()
	query.Del("done")
	query.Set(name, value)
	return "?" + query.Encode()
}

// Next is where the user was going.
func (p *page) Next() string {
	return cmp.Or(p.pages.ReturnAddress(p.Query("next")), p.Home())
}

// Home is the app's start, or the account page if Sojourn has the host to itself.
func (p *page) Home() string {
	if p.HasApp() {
		return "/"
	}
	return p.Path("/account")
}

// HasApp reports whether an app is served at the root of this host.
func (p *page) HasApp() bool { return p.Config.SharesHost() || p.Config.BasePath != "/" }

// IsOwner reports whether the owner's pages are shown.
func (p *page) IsOwner() bool { return p.Session.User.Role == account.Owner }

// Since says how long ago a moment was.
func (p *page) Since(t time.Time) string { return p.Ago(t, p.Session.Now) }

// Where gives an address with its place, if that is known.
func (p *page) Where(address string) string {
	_, place := p.pages.Recognizer.Place(address, p.Language)
	return strings.TrimSuffix(address+" · "+place, " · ")
}

// Describe names a browser and system.
func (p *page) Describe(family string) string { return p.Say(device.Describe(family)) }

// Problem is the banner for a failed form. It has any mistake that no field has shown.
func (p *page) Problem() string {
	if p.problem == nil {
		return ""
	}
	for name, message := range p.problem.Fields {
		if !p.shown[name] {
			return p.Say(message)
		}
	}
	return p.Say(p.problem.Message)
}

const contentSecurityPolicy = "default-src 'none'; style-src %[1]s; script-src 'self'; img-src %[1]s data:; connect-src 'self'; " +
	"base-uri 'none'; frame-ancestors 'none'"

// render shows a template under the title "NAME.title", unless the page has one.
func (p *page) render(name string, d data) error {
	t, err := p.pages.templates[name]()
	if err != nil {
		return err
	}
	p.Name, p.Data, p.Title = name, d, cmp.Or(p.Title, p.T(name+".title"))
	var body bytes.Buffer
	if p.problem != nil { // A first pass finds which mistakes have a field.
		if err := t.ExecuteTemplate(io.Discard, "body", p); err != nil {
			return err
		}
	}
	if err := t.Execute(&body, p); err != nil {
		return err
	}
	h := p.w.Header()
	h.Set("Content-Type", "text/html; charset=utf-8")
	h.Set("Content-Language", p.Language)
	h.Set("Cache-Control", "no-store")
	h.Set("Content-Security-Policy", fmt.Sprintf(contentSecurityPolicy, strings.TrimSpace("'self' "+strings.TrimSuffix(p.Path("/"), p.Config.Path("/")))))
	h.Set("Referrer-Policy", "same-origin")
	h.Set("X-Content-Type-Options", "nosniff")
	if p.problem != nil {
		p.w.WriteHeader(p.problem.Code.Status())
	}
	_, _ = body.WriteTo(p.w) // It fails only if the client has gone.
	return nil
}

// notice shows a page with the sentences "KEY.title" and "KEY.text", and a way on.
func (p *page) notice(key, link, label string, args ...any) error {
	p.Title = p.T(key + ".title")
	return p.render("notice", data{"Text": p.T(key+".text", args...), "Link": link, "Label": label})
}

func (p *page) redirect(location string) error {
	gate.Redirect(p.w, p.r.Method, location)
	return nil
}

// done ends a form: back to its page, with the banner "done.WHAT".
func (p *page) done(what string, err error) error {
	if err != nil {
		return err
	}
	return p.redirect(p.r.URL.EscapedPath() + "?done=" + what)
}

// doneCounting is done for a flow that ends sessions.
func (p *page) doneCounting(count int, err error) error {
	return p.done("ended&count="+strconv.Itoa(count), err)
}

func (ps *Pages) errorPage(w http.ResponseWriter, r *http.Request, e *fault.Error) {
	p := ps.newPage(w, r)
	title := "problem.title"
	switch e.Code {
	case fault.Forbidden, fault.NotFound, fault.InvalidLink, fault.Misconfigured, fault.UpstreamDown, fault.Unavailable:
		title = "problem." + string(e.Code)
	}
	p.problem, p.Title, p.Notice = e, p.T(title), ""
	retry := e.Code.Status() >= http.StatusInternalServerError && r.Method == http.MethodGet
	if err := p.render("problem", data{"Retry": retry, "Forbidden": e.Code == fault.Forbidden}); err != nil {
		ps.Fail(w, r, err)
	}
}
