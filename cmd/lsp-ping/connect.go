package main

import (
	"fmt"
	"os"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
)

const agentCategory = "Which agent"

// agentFlags are the flags that connect and connectAll read.
func agentFlags() []cli.Flag { return append(connectionFlags(), fromFlag()) }

// connectionFlags are the agentFlags of a command that no member runs for another.
func connectionFlags() []cli.Flag {
	file := func(name, variable, usage string) cli.Flag {
		return &cli.StringFlag{Name: name, EnvVars: []string{variable}, Usage: usage, Category: agentCategory, TakesFile: true}
	}
	return []cli.Flag{
		&cli.StringSliceFlag{
			Name: "agent", Category: agentCategory,
			Usage: "use the agent at `SOCKET|URL` (default: $LSP_PING_AGENT, or " + config.DefaultSocket + ")",
		},
		file("token-file", "LSP_PING_TOKEN_FILE", "`FILE` with a bearer token"),
		file("ca-file", "LSP_PING_CA_FILE", "`FILE` with the CA of the agent's certificate"),
		file("cert-file", "LSP_PING_CERT_FILE", "`FILE` with a client certificate"),
		file("key-file", "LSP_PING_KEY_FILE", "`FILE` with the key of the client certificate or, alone, of the fleet"),
	}
}

// namedAgents returns the agents that the user has named, if any.
func namedAgents(c *cli.Context) []string {
	if variable := os.Getenv("LSP_PING_AGENT"); variable != "" && !c.IsSet("agent") {
		return []string{variable}
	}
	return c.StringSlice("agent")
}

// connectAll returns a client for each named agent, or else for this host's, or for the
// member that --from names. If this host's is not running, the error is api.ErrNoAgent.
func connectAll(c *cli.Context) ([]*api.Client, error) {
	clients, err := openClients(c)
	if pe := fromPE(c); err == nil && pe.IsValid() {
		clients[0] = clients[0].From(pe)
	}
	return clients, err
}

func openClients(c *cli.Context) ([]*api.Client, error) {
	names := namedAgents(c)
	if len(names) == 0 {
		client, err := api.NewClient(config.DefaultSocket, api.Credentials{})
		if err == nil {
			err = client.CheckLocal(c.Context)
		}
		return []*api.Client{client}, err
	}
	credentials := api.Credentials{
		TokenFile: c.String("token-file"), CAFile: c.String("ca-file"),
		CertFile: c.String("cert-file"), KeyFile: c.String("key-file"),
	}
	clients := make([]*api.Client, len(names))
	for i, name := range names {
		var err error
		if clients[i], err = api.NewClient(name, credentials); err != nil {
			return nil, fmt.Errorf("--agent: %w", err)
		}
	}
	return clients, nil
}

// connect is connectAll for a command that uses one agent.
func connect(c *cli.Context) (*api.Client, error) {
	if fromAll(c) {
		return nil, usageError(c, "%s takes one PE after --from", c.Command.Name)
	}
	client, err := connectAsker(c)
	if pe := fromPE(c); err == nil && pe.IsValid() {
		return client.From(pe), nil
	}
	return client, err
}

// connectAsker returns the one agent that the command itself calls, whatever --from says.
func connectAsker(c *cli.Context) (*api.Client, error) {
	if len(namedAgents(c)) > 1 {
		return nil, usageError(c, "%s takes one --agent", c.Command.Name)
	}
	clients, err := openClients(c)
	if err != nil {
		return nil, err
	}
	return clients[0], nil
}
