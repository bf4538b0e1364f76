package api

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
)

// Code names a kind of refusal. Codes are stable: programs may match on them.
type Code string

// The codes.
const (
	BadRequest      Code = "bad-request"
	Unauthenticated Code = "unauthenticated"
	Forbidden       Code = "forbidden"
	NotAdmitted     Code = "not-admitted"
	NotFound        Code = "not-found"
	OverLimit       Code = "over-limit"
	Unavailable     Code = "unavailable"
	Failed          Code = "failed"
	NoAnswer        Code = "no-answer"
)

// Error is the body of every answer that is not a success.
type Error struct {
	Status  int    `json:"-"`
	Code    Code   `json:"code"`
	Message string `json:"error"`
	// Limit is the configuration key of the limit that was passed.
	Limit string `json:"limit,omitempty"`
	// Findings say why a member gave no answer.
	Findings []finding.Finding `json:"findings,omitempty"`
}

func (e *Error) Error() string { return e.Message }

// Is makes a member's refusal of a bad request a [fleet.ErrDeclined].
func (e *Error) Is(target error) bool { return target == fleet.ErrDeclined && e.Code == BadRequest }

// HasCode reports whether err is a refusal of this kind.
func HasCode(err error, code Code) bool {
	refusal, ok := errors.AsType[*Error](err)
	return ok && refusal.Code == code
}

func refuse(status int, code Code, format string, args ...any) *Error {
	return &Error{Status: status, Code: code, Message: fmt.Sprintf(format, args...)}
}

func badRequest(err error) *Error { return refuse(http.StatusBadRequest, BadRequest, "%v", err) }

func overLimit(status int, key string, limit int, format string, args ...any) *Error {
	refusal := refuse(status, OverLimit, "%s: the limit is %d (%s)", fmt.Sprintf(format, args...), limit, key)
	refusal.Limit = key
	return refusal
}

func asError(err error) *Error {
	if refusal, ok := errors.AsType[*Error](err); ok {
		return refusal
	}
	return refuse(http.StatusInternalServerError, Failed, "%v", err)
}

func writeError(w http.ResponseWriter, err error) {
	refusal := asError(err)
	switch refusal.Status {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", "Bearer")
	case http.StatusTooManyRequests:
		w.Header().Set("Retry-After", "1")
	}
	_ = writeJSON(w, refusal.Status, refusal) // There is nobody left to tell.
}
