package config

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func loadWith(t *testing.T, secret, text string) (*Config, error) {
	t.Helper()
	dir := t.TempDir()
	for name, content := range map[string]string{"secret": secret, "a.yaml": text} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return Load(filepath.Join(dir, "a.yaml"))
}

const (
	token        = "0123456789abcdef"
	withToken    = "api: {tokens: [{file: secret}]}\n"
	withPassword = "bgp: {asn: 1, peers: [{address: 192.0.2.1, password_file: secret}]}\n"
)

func TestSecretsLoadAndNeverPrint(t *testing.T) {
	c, err := loadWith(t, "\ufeff"+token+" \r\n", withToken+withPassword)
	if err != nil {
		t.Fatal(err)
	}
	secret := c.API.Tokens[0].Secret
	if !secret.Matches(token) || secret.Matches(token[1:]) || (Secret{}).Matches("") || c.BGP.Peers[0].Password != secret {
		t.Error("the secret does not compare as its text does")
	}
	var out strings.Builder
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%x"} {
		fmt.Fprintf(&out, verb+verb, c, struct{ hidden Secret }{secret})
	}
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "config", c)
	slog.New(slog.NewTextHandler(&out, nil)).Info("", "config", c, "secret", secret)
	if strings.Contains(out.String(), token) || strings.Contains(out.String(), fmt.Sprintf("%x", token)) {
		t.Errorf("the secret was printed:\n%s", &out)
	}
}

func TestFaultySecrets(t *testing.T) {
	for _, test := range []struct{ secret, config, want string }{
		{"\n", withToken, "empty"},
		{"hunter2", withToken, "shorter than 16"},
		{"hunter2\nhunter3", withPassword, "more than one line"},
		{strings.Repeat("hunter2", 12), withPassword, "80 bytes"},
		{token, "api: {tokens: [{file: secret}, {file: secret, role: admin}]}", "the same as"},
		{token, "api: {tokens: [{file: absent}]}", "no such file"},
		{"hunter2", "api: {tls: {cert_file: secret, key_file: secret}}", "PEM"},
	} {
		_, err := loadWith(t, test.secret, test.config)
		expectError(t, err, "…a.yaml:1: ")
		expectError(t, err, "…"+test.want)
		if err != nil && strings.Contains(err.Error(), "hunter") {
			t.Errorf("the secret is in the error: %v", err)
		}
	}
}
