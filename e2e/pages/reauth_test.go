package pages

import (
	"testing"
	"time"

	"github.com/sojourn-auth/sojourn/e2e/browser"
)

const noDialog = `!document.querySelector("dialog")`

// invite sends a sensitive form.
func (v visitor) invite(address string) {
	v.t.Helper()
	v.Type("[name=email]", address)
	v.Click("text=Send invitation")
}

func TestReauthenticationLeadsBackToTheActionAndLastsTenMinutes(t *testing.T) {
	withAndWithoutScript(t, func(t *testing.T, v visitor) {
		v.openAs(owner, "/account/members")
		v.invite(newcomer)
		v.Type("[name=password]", "not the password")
		v.Press(browser.Enter)
		v.WaitText("That password is not right")
		equal(t, "invitations sent", len(v.w.Messages(newcomer)), 0)
		v.confirm()
		v.WaitText("The invitation is on its way.")
		equal(t, "invitations sent", len(v.w.Messages(newcomer)), 1)

		v.w.Advance(10*time.Minute - time.Second)
		v.invite("second@example.com")
		v.WaitText("second@example.com")
		v.w.Advance(time.Second)
		v.invite("third@example.com")
		v.WaitText("Confirm it's you")
		equal(t, "invitations sent", len(v.w.Messages("third@example.com")), 0)
	})
}

func TestReauthenticationAsksForTheSecondFactorToo(t *testing.T) {
	withAndWithoutScript(t, func(t *testing.T, v visitor) {
		secret, recovery := v.enroll(owner)
		v.open("/account/members")
		v.signIn(owner)
		v.submit("code", v.w.TOTP(secret))
		v.invite(newcomer)
		v.confirm()
		v.Type("[name=code]", v.w.TOTP(secret))
		v.Press(browser.Enter)
		v.WaitText("That code is not right, or has been used")
		v.Click("text=Use a recovery code")
		v.WaitText("Each works once")
		v.Type("[name=code]", recovery[0])
		v.Press(browser.Enter)
		v.WaitText("The invitation is on its way.")
		equal(t, "invitations sent", len(v.w.Messages(newcomer)), 1)
	})
}

func TestCancellingTheDialogKeepsWhatWasTypedAndSendsNothing(t *testing.T) {
	v := gateway(t, "")
	v.openAs(owner, "/account/members")
	for _, cancel := range []func(){func() { v.Click("text=Cancel") }, func() { v.Press(browser.Escape) }} {
		v.invite(newcomer)
		v.WaitFor(`document.activeElement.matches("dialog:modal [name=password]")`)
		cancel()
		v.WaitFor(noDialog)
		v.is("[name=email]", "value", newcomer)
		v.is(":focus", "innerText", "Send invitation")
	}
	equal(t, "invitations sent", len(v.w.Messages(newcomer)), 0)
}

func TestCancellingWithoutScriptLeadsBackAndSendsNothing(t *testing.T) {
	v := gateway(t, "")
	v.NoScript()
	v.openAs(owner, "/account/members")
	v.invite(newcomer)
	v.WaitText("Confirm it's you")
	v.Follow("text=Cancel")
	v.is("h1", "innerText", "Members")
	equal(t, "invitations sent", len(v.w.Messages(newcomer)), 0)
}

func TestAnImpatientDoubleClickOpensOneDialog(t *testing.T) {
	v := gateway(t, "")
	v.openAs(owner, "/account/members")
	v.Type("[name=email]", newcomer)
	v.Eval(`{ const send = document.querySelector("[value=invite]"); send.click(); send.click(); }`)
	v.Type("[name=password]", password)
	equal(t, "dialogs", v.count("dialog"), 1)
	v.Eval(`{ const go = document.querySelector("dialog .primary"); go.click(); go.click(); }`)
	v.WaitText("The invitation is on its way.")
	equal(t, "re-authentications", len(v.w.Events("acme", "session.reauthenticated")), 1)
}

func TestTheDialogIsCentredOnADesktopAndABottomSheetOnAPhone(t *testing.T) {
	v := gateway(t, "")
	v.openAs(owner, "/account/members")
	v.invite(newcomer)
	const box = `document.querySelector("dialog:modal").getBoundingClientRect()`
	v.Viewport(1280, 800)
	v.WaitFor(`Math.abs(` + box + `.top + ` + box + `.bottom - 800) < 2 && ` + box + `.width < 500`)
	v.Viewport(390, 844)
	v.WaitFor(`Math.round(` + box + `.bottom) === 844 && ` + box + `.top > 300 && ` + box + `.width === 390`)
}

func TestASensitiveFormAfterExpiryLeadsToSignInAndBack(t *testing.T) {
	v := gateway(t, "session.idle = '15m'")
	// sojourn.js covers a form once it learns of the expiry. Here the dialog is the first to learn.
	v.Call("Network.setBlockedURLs", browser.J{"urls": []string{"*/sojourn.js"}}, nil)
	v.openAs(owner, "/account/members")
	v.w.Advance(15 * time.Minute)
	v.invite(newcomer)
	v.WaitText("after a time of inactivity")
	v.signIn(owner)
	v.is("h1", "innerText", "Members")
}

func TestAReauthRuleAsksOnAPageAndReturnsToTheAddress(t *testing.T) {
	v := gateway(t, `rules = [{path = "/billing/", reauth = true}]`)
	address := v.w.URL + "/billing/card?step=2#number"
	v.Go(address)
	v.signIn(member)
	v.WaitText("Confirm it's you")
	v.submit("password", password)
	v.WaitText("Notes of " + member)
	equal(t, "the address", v.URL(), address)
}
