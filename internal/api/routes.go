package api

import "net/http"

// Routes lists every operation. Paths are under base_path.
func (a *API) Routes() []*Route {
	routes := []*Route{
		route(a, "POST /auth/login/json", anyone, "Sign in", a.login),
		route(a, "POST /auth/login", anyone, "Sign in or refresh as an OAuth 2 client", a.oauthToken).takingForm(),
		route(a, "POST /auth/second-factor", anyone, "Answer a challenge; 204 after a password reset", a.secondFactor).orEmpty(),
		route(a, "POST /auth/second-factor/send", anyone, "Send a challenge's code", a.sendCode),
		route(a, "POST /auth/second-factor/enroll", anyone, "Start the enrollment that a sign-in requires", a.enroll),
		route(a, "POST /auth/cancel-deletion", anyone, "Cancel a deletion and sign in", a.cancelDeletion),
		route(a, "POST /auth/passkey/options", anyone, "Ask for a passkey", a.passkeyOptions),
		route(a, "POST /auth/passkey", anyone, "Sign in by a passkey", a.passkeyLogin),
		route(a, "GET /auth/{provider}/start", anyone, "Go to a provider", a.depart).forBrowsers(),
		route(a, "GET /auth/{provider}/callback", anyone, "Come back from a provider", a.callbackPage).forBrowsers(),
		route(a, "POST /auth/{provider}/callback", anyone, "Sign in by a provider's code; 204 after a link", a.callback).orEmpty(),
		route(a, "POST /auth/refresh", anyone, "Spend a refresh token", a.refresh),
		route(a, "POST /auth/logout", anyone, "Sign out", a.logout),
		route(a, "GET /auth/session", watching, "Read the session; no activity", a.session),
		route(a, "POST /auth/keepalive", stirring, "Count as activity", a.session),
		route(a, "POST /auth/reauth", signedIn, "Open the window for sensitive actions", a.reauth),
		route(a, "POST /auth/binding", anyone, "Bind a session to a browser's key; browsers call it by themselves", a.registerKey),
		route(a, "POST /auth/binding/renew", anyone, "Renew a bound session's pass; browsers call it by themselves", a.renewPass),
		route(a, "POST /auth/register", anyone, "Found an account", a.register).answering(http.StatusAccepted),
		route(a, "POST /auth/verify", anyone, "Confirm a registered address", a.verify),
		route(a, "POST /auth/invitation", anyone, "Accept an invitation and sign in", a.accept),
		route(a, "POST /auth/password/forgot", anyone, "Ask for a reset link", a.forgot).answering(http.StatusAccepted),
		route(a, "POST /auth/password/reset", anyone, "Set a password by a link", a.reset),
		route(a, "POST /auth/confirm-email", signedIn, "Confirm a new address", a.confirmEmail),
		route(a, "POST /auth/not-me", anyone, "Lock an intruder out", a.notMe),
		forProxy("GET /auth/check", "Forward auth for Caddy and Traefik", a.Check),
		forProxy("GET /auth/check/nginx", "Forward auth for nginx", a.CheckNginx),
		forProxy("GET /auth/check/nginx/refusal", "The whole refusal that nginx drops", a.RefusalForNginx),

		route(a, "GET /users/me", signedIn, "Read the profile", a.me),
		route(a, "PATCH /users/me", signedIn, "Change the name", a.rename),
		route(a, "DELETE /users/me", signedIn, "Delete the user after a grace period; sensitive", a.deleteMe),
		route(a, "POST /users/me/password", signedIn, "Change the password", a.changePassword),
		route(a, "POST /users/me/email", signedIn, "Mail a link to a new address; sensitive", a.requestEmail).answering(http.StatusAccepted),
		route(a, "POST /users/me/phone", signedIn, "Send a code to a new number; sensitive", a.requestPhone).answering(http.StatusAccepted),
		route(a, "POST /users/me/phone/confirm", signedIn, "Confirm the new number; sensitive", a.confirmPhone),
		route(a, "DELETE /users/me/phone", signedIn, "Remove the number; sensitive", a.removePhone),
		route(a, "GET /users/me/session-settings", signedIn, "Read the timeout and the trust", a.settings),
		route(a, "PATCH /users/me/session-settings", signedIn, "Change them; lengthening is sensitive", a.setSettings),
		route(a, "GET /users/me/sessions", signedIn, "List sessions", a.mySessions),
		route(a, "DELETE /users/me/sessions", signedIn, "End all other sessions; sensitive", a.endSessions),
		route(a, "DELETE /users/me/sessions/{id}", signedIn, "End a session; sensitive for another one", a.endSessions),
		route(a, "GET /users/me/devices", signedIn, "List devices", a.myDevices),
		route(a, "DELETE /users/me/devices", signedIn, "Forget all other devices; sensitive", a.forgetDevices),
		route(a, "PATCH /users/me/devices/{id}", signedIn, "Rename a device", a.renameDevice),
		route(a, "DELETE /users/me/devices/{id}", signedIn, "Forget a device; sensitive for another one", a.forgetDevices),
		route(a, "DELETE /users/me/devices/{id}/sessions", signedIn, "Sign a device out; sensitive", a.signOutDevice),
		route(a, "GET /users/me/factors", signedIn, "List second factors", a.factors),
		route(a, "POST /users/me/factors", signedIn, "Start setting up a factor; sensitive", a.beginFactor),
		route(a, "POST /users/me/factors/confirm", signedIn, "Add it with its first code; sensitive", a.confirmFactor),
		route(a, "DELETE /users/me/factors/{id}", signedIn, "Remove a factor, by id or method; sensitive", a.removeFactor),
		route(a, "PATCH /users/me/factors/{id}", signedIn, "Rename a factor", a.renameFactor),
		route(a, "POST /users/me/passkeys/options", signedIn, "Start adding a passkey; sensitive", a.beginPasskey),
		route(a, "POST /users/me/passkeys", signedIn, "Add the passkey; sensitive", a.addPasskey),
		route(a, "GET /users/me/providers", signedIn, "List linked providers", a.links),
		route(a, "DELETE /users/me/providers/{provider}", signedIn, "Unlink a provider; sensitive", a.unlink),
		route(a, "POST /users/me/recovery-codes", signedIn, "Replace the recovery codes; sensitive", a.newRecoveryCodes),
		route(a, "GET /users/me/history", signedIn, "List the user's own events", a.history),
		route(a, "GET /users/me/export", signedIn, "Export the profile", a.export(false)).or("text/markdown"),
		route(a, "GET /users/me/backup", signedIn, "Export everything; sensitive", a.export(true)).or("text/markdown"),

		route(a, "POST /admin/sessions", operator, "Start a session for a user whom the app has authenticated", a.vouch),
		route(a, "DELETE /admin/sessions/{id}", operator, "End a session", a.revokeSession),
		route(a, "POST /admin/sessions/{id}/reauth", operator, "Confirm a re-authentication that the app has done", a.confirmReauth),
		route(a, "GET /admin/accounts", operator, "List accounts", a.accounts),
		route(a, "POST /admin/accounts", operator, "Create an account", a.addAccount).answering(http.StatusCreated),
		route(a, "GET /admin/accounts/{account}", operator, "Read an account", a.account),
		route(a, "POST /admin/accounts/{account}/users", operator, "Add a user", a.addMember).answering(http.StatusCreated),
		route(a, "POST /admin/accounts/{account}/users/{id}/reset-password", operator, "Replace a password", a.resetPassword),
		route(a, "POST /admin/accounts/{account}/audit", operator, "Record an event of the app's", a.recordEvent),
		route(a, "GET /admin/outbox", operator, "List the messages that wait, and why", a.backlogs),

		route(a, "GET /.well-known/jwks.json", anyone, "The keys that verify access tokens", a.jwks),
		route(a, "GET /.well-known/device-bound-sessions", anyone, "A site's consent to binding from this subdomain", a.bindingConsent),
		route(a, "GET /healthz", anyone, "Whether the process runs", a.healthy),
		route(a, "GET /readyz", anyone, "Whether the database answers", a.ready),
	}
	routes = append(routes, a.accountRoutes("/accounts/me", "/members", signedIn)...)
	routes = append(routes, a.accountRoutes("/admin/accounts/{account}", "/users", operator)...)
	return append(routes, route(a, "GET /openapi.json", anyone, "This document", a.openAPI))
}

// accountRoutes are the owner's, and the operator's for any account.
func (a *API) accountRoutes(base, members string, who access) []*Route {
	members = base + members
	return []*Route{
		route(a, "GET "+base+"/security", who, "Read the session policy and who is signed in", a.security),
		route(a, "PATCH "+base+"/security", who, "Change the session policy", a.setSecurity),
		route(a, "POST "+base+"/security/revoke-sessions", who, "End the account's sessions", a.revokeAll),
		route(a, "GET "+base+"/sessions", who, "List the account's sessions", a.accountSessions),
		route(a, "GET "+base+"/audit", who, "List the account's events", a.auditLog).or("text/csv"),
		route(a, "GET "+base+"/insights", who, "Sum up the last 30 days", a.insights),
		route(a, "GET "+members, who, "List members", a.members),
		route(a, "GET "+members+"/{id}", who, "Read a member", a.member),
		route(a, "PATCH "+members+"/{id}", who, "Change a member; sensitive", a.updateMember),
		route(a, "POST "+members+"/{id}/revoke-sessions", who, "End a member's sessions", a.revokeMember),
		route(a, "POST "+members+"/{id}/reset-second-factor", who, "Remove a member's factors; sensitive", a.resetSecondFactor),
		route(a, "GET "+base+"/invitations", who, "List open invitations", a.invitations),
		route(a, "POST "+base+"/invitations", who, "Invite someone; sensitive", a.invite).answering(http.StatusCreated),
		route(a, "DELETE "+base+"/invitations/{id}", who, "Withdraw an invitation", a.withdraw),
	}
}
