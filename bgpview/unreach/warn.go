package unreach

import "golang.org/x/time/rate"

type warningKind int

const (
	warnFault warningKind = iota
	warnDelayed
	warnDropped
	warnEvicted
	warnTooLarge
	warningKinds
)

// warningLimit keeps a peer from filling the log.
type warningLimit struct {
	limiter    *rate.Limiter
	suppressed int
}

// warn logs a burst of each kind and then one line in ten seconds, which says
// how many were left out.
func (r *RIB) warn(kind warningKind, text string, details ...any) {
	const perSecond, faultBurst = 0.1, 100
	w := &r.warnings[kind]
	if w.limiter == nil {
		if w.limiter = rate.NewLimiter(perSecond, 1); kind == warnFault {
			w.limiter = rate.NewLimiter(perSecond, faultBurst)
		}
	}
	if !w.limiter.Allow() {
		w.suppressed++
		return
	}
	if w.suppressed > 0 {
		details = append(details, "suppressed", w.suppressed)
		w.suppressed = 0
	}
	r.log.Warn(text, details...)
}
