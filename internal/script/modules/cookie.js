// The session of a cookie app.
import { judge, stamped } from "./deadline.js";
import { createMonitor } from "./monitor.js";
import { BASE, call, refusalDetail, unproven } from "./server.js";
import { guardForms, hasUnsaved, outerPage, trackEdits } from "./unsaved.js";

/** @type {Record<string, string | undefined>} */
const REASONS = { session_expired_idle: "inactivity-timeout", session_expired_absolute: "session-timeout" };

/**
 * @param {string} next
 * @param {Record<string, string | undefined>} query
 */
function signInAddress(next, query) {
  const address = new URL(`${BASE}/login`);
  const ours = next.startsWith(`${address.origin}/`);
  for (const [name, value] of Object.entries({ ...query, next: ours ? next.slice(address.origin.length) : next })) {
    if (value) address.searchParams.set(name, value);
  }
  return address;
}

/** @param {DOMStringMap} options the script element's data attributes */
export function watchCookie(options) {
  const framed = outerPage();
  const tabs = new BroadcastChannel(BASE);
  /** @type {import("./deadline.js").Status | undefined} */
  let known;
  /** @type {string | undefined} */
  let reason;
  let over = false;
  let leaving = false;

  /** @param {import("./deadline.js").Status} status */
  function learn(status) {
    if (leaving) return;
    if (known && known.user.id !== status.user.id) {
      // Emptied first: the app could hold the page open, or save its draft under the new user's cookie.
      leaving = true;
      document.body.replaceChildren();
      location.replace(location.href.split("#")[0]);
      return;
    }
    known = status;
    over = false;
    reason = undefined;
    monitor.learn(status);
  }

  /** @param {string} detail */
  function end(detail) {
    // A page that never had a session is a public one.
    if (!known || over) return;
    over = true;
    // The first refusal clears the cookie, so a later one no longer says why.
    const phase = judge(known);
    reason = REASONS[detail === "not_authenticated" && phase.left < 1000 ? `session_expired_${phase.reason}` : detail];
    if (!framed && (options.onExpiry === "redirect" || !hasUnsaved()))
      location.replace(signInAddress(location.href, { reason }));
    monitor.end();
  }

  const monitor = createMonitor({
    warns: !framed && options.warning !== "off",
    covers: !framed,
    async ask(active) {
      const asked = known?.session_id;
      try {
        const route = active ? "keepalive" : "session";
        const send = () => call(`${BASE}/auth/${route}`, { method: active ? "POST" : "GET", credentials: "include" });
        // That refusal drops the pass, so the browser renews it before the second try.
        const status = stamped(await send().catch((error) => (unproven(error) ? send() : Promise.reject(error))));
        tabs.postMessage({ status });
        learn(status);
      } catch (error) {
        if (unproven(error)) return known && asked === known.session_id ? monitor.block() : undefined;
        const detail = refusalDetail(error);
        if (asked !== known?.session_id) return; // A sign-in has overtaken the answer.
        tabs.postMessage({ detail, asked });
        end(detail);
      }
    },
    signIn() {
      const query = { reason, prompt: over ? undefined : "login" };
      if (hasUnsaved()) open(signInAddress(`${BASE}/signed-in`, query), "sojourn-sign-in");
      else location.assign(signInAddress(location.href, query));
    },
  });

  tabs.onmessage = ({ data: { status, detail, asked } }) => {
    if (status) {
      if (!known || Date.parse(status.now) >= Date.parse(known.now)) learn(stamped(status));
    } else if (asked === known?.session_id) end(detail);
    else if (known && !over) monitor.check(false);
  };
  trackEdits();
  guardForms(async () => {
    // A slow answer must not hold the form for long.
    if (known) await Promise.race([monitor.check(false), new Promise((resolve) => setTimeout(resolve, 2000))]);
    return monitor.live() && !leaving;
  });
  monitor.check(false).then(() => known && "close" in options && close());
  return monitor;
}
