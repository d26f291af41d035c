package browser

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"
)

// quote writes a string as JavaScript.
func quote(s string) string {
	quoted, _ := json.Marshal(s) // A string always encodes.
	return string(quoted)
}

func (tab *Tab) eval(expression string) (any, error) {
	var answer struct {
		Result struct {
			Value any `json:"value"`
		} `json:"result"`
		Thrown J `json:"exceptionDetails"`
	}
	if err := tab.call("Runtime.evaluate", J{"expression": expression, "returnByValue": true, "awaitPromise": true}, &answer); err != nil {
		return nil, err
	}
	if answer.Thrown != nil {
		return nil, errors.New(fmt.Sprint(answer.Thrown["exception"]))
	}
	return answer.Result.Value, nil
}

// Eval returns the value of JavaScript, as encoding/json would decode it. It awaits a promise.
func (tab *Tab) Eval(expression string) any {
	tab.t.Helper()
	value, err := tab.eval(expression)
	if err != nil {
		tab.t.Fatalf("%.200s: %v", expression, err)
	}
	return value
}

// WaitFor waits, across navigations, until a JavaScript expression is truthy, and returns its value.
func (tab *Tab) WaitFor(expression string) any {
	tab.t.Helper()
	return tab.wait(expression, expression)
}

func (tab *Tab) wait(what, expression string) any {
	tab.t.Helper()
	poll, giveUp := time.NewTicker(20*time.Millisecond), time.After(patience)
	defer poll.Stop()
	for {
		// An error may only mean that the page is being replaced.
		value, err := tab.eval(expression)
		if err == nil && value != nil && value != false && value != "" && value != 0.0 {
			return value
		}
		select {
		case <-poll.C:
		case <-giveUp:
			page, _ := tab.eval(`location.href + "\n" + document.body?.innerText`)
			tab.t.Fatalf("gave up waiting for %s (last error: %v) at %.2000s", what, err, page)
		}
	}
}

const loaded = `document.readyState === "complete"`

// WaitText waits until a loaded page shows a text.
func (tab *Tab) WaitText(text string) {
	tab.t.Helper()
	tab.wait("the text "+quote(text), loaded+` && document.body.innerText.includes(`+quote(text)+`)`)
}

// WaitURL waits until the page at an address, fragment included, has loaded.
func (tab *Tab) WaitURL(address string) {
	tab.t.Helper()
	tab.wait("the address "+address, loaded+` && location.href === `+quote(address))
}

// URL is the page's address, fragment included.
func (tab *Tab) URL() string {
	tab.t.Helper()
	return fmt.Sprint(tab.WaitFor("location.href"))
}

// Text is the text that the page shows.
func (tab *Tab) Text() string {
	tab.t.Helper()
	return fmt.Sprint(tab.Eval("document.body.innerText"))
}

// Navigating runs an action that replaces the page, and waits until the new one has loaded.
func (tab *Tab) Navigating(action func()) {
	tab.t.Helper()
	before := tab.Eval("String(performance.timeOrigin)")
	action()
	tab.wait("a new page", fmt.Sprintf(`%s && String(performance.timeOrigin) !== %q`, loaded, before))
}

// Go loads an address, as if it were typed.
func (tab *Tab) Go(address string) {
	tab.t.Helper()
	var result struct {
		Loader string `json:"loaderId"`
	}
	before := tab.Eval("String(performance.timeOrigin)")
	tab.Call("Page.navigate", J{"url": address, "transitionType": "typed"}, &result)
	if result.Loader != "" { // There is none when only the fragment changes.
		tab.wait("the page at "+address, fmt.Sprintf(`%s && String(performance.timeOrigin) !== %q`, loaded, before))
	}
}

// Back presses the Back button.
func (tab *Tab) Back() {
	tab.t.Helper()
	var history struct {
		Current int `json:"currentIndex"`
		Entries []J `json:"entries"`
	}
	tab.Call("Page.getNavigationHistory", nil, &history)
	if history.Current == 0 {
		tab.t.Fatal("there is no page to go back to")
	}
	tab.Navigating(func() {
		tab.Call("Page.navigateToHistoryEntry", J{"entryId": history.Entries[history.Current-1]["id"]}, nil)
	})
}
