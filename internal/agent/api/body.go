package api

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"strings"
	"time"
)

const (
	jsonType   = "application/json"
	streamType = "application/x-ndjson"
)

// How long a caller may take to send a request, and to accept one write.
const (
	readTimeout  = 10 * time.Second
	writeTimeout = time.Minute
)

// readJSON reads a request's body, which must be one JSON object with no
// unknown field. No HTML form can send that content type.
func readJSON[T any](s *Server, w http.ResponseWriter, r *http.Request) (T, error) {
	var value T
	if media, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); media != jsonType {
		return value, refuse(http.StatusUnsupportedMediaType, BadRequest, "the Content-Type must be %s", jsonType)
	}
	limit := s.policy.Load().Limits.Body
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, int64(limit)))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return value, overLimit(http.StatusRequestEntityTooLarge, "api.limits.body", limit, "the body has too many bytes")
	}
	if err == nil {
		err = decodeStrictly(body, &value)
	}
	if err != nil {
		return value, badRequest(err)
	}
	return value, nil
}

func decodeStrictly[T any](body []byte, value *T) error {
	decoder := json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(body, []byte("\ufeff"))))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(value)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return fmt.Errorf("the field %q cannot take a JSON %.40s", wrong.Field, wrong.Value)
	}
	switch {
	case errors.Is(err, io.EOF):
		return errors.New("the body is empty: send a JSON object")
	case err != nil:
		return fmt.Errorf("in the body: %.200s", strings.TrimPrefix(err.Error(), "json: "))
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return errors.New("the body goes on after its JSON object")
	}
	return nil
}

func writeJSON[T any](w http.ResponseWriter, status int, value T) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", jsonType)
	allowWrite(w)
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n')) // The caller has left, and no other answer can follow.
	return nil
}

// allowWrite gives the caller a limited time to accept what is written next.
func allowWrite(w http.ResponseWriter) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(writeTimeout)) // Only a recorder has no deadline.
}
