package cli

import (
	"context"
	"slices"

	"github.com/shoal/shoal/app/api"
)

// warnOnce prints a warning, unless this command has printed it already.
func (c *console) warnOnce(message string) {
	if message != "" && !slices.Contains(c.warned, message) {
		c.warned = append(c.warned, message)
		c.warn("%s", message)
	}
}

// passOnWarnings prints the node's warnings. What it has mended is news only to the command that started it.
func (c *console) passOnWarnings(ctx context.Context, client *api.Client, started bool) {
	status, _ := client.Status(ctx) // If the node is gone, the command's own call says so.
	for _, warning := range status.Warnings {
		if started || warning.Kind != api.WarningMended {
			c.warnOnce(warning.Message)
		}
	}
}
