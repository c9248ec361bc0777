package cli

import (
	"context"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shoal/shoal/app"
	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/internal/words"
)

const moveUsage = "leave the present group for this one, and keep all shares, shards and links"

func (inv *invocation) groupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "group",
		Short: "Create, join or show a group of devices that store shares for each other",
		Long: `A group is the devices that share an invite. A member that gives disk space is a
box, and "shoal share --scatter" keeps a share on the boxes, which cannot read it.`,
		Example: `  shoal group create family          print an invite
  shoal group join INVITE            on each other device
  shoal config set store 500GB       on each device that should be a box

To shut a member out, move the others to a new group:
  shoal group create --move family2  on one device
  shoal group join --move INVITE     on each that comes along`,
		Args: noSuchCommand,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },

		SuggestionsMinimumDistance: 2,
	}
	for _, sub := range []*cobra.Command{inv.createCommand(), inv.inviteCommand(), inv.joinCommand(), inv.showCommand(), inv.leaveCommand()} {
		if sub.Args == nil {
			sub.Args = asInUse
		}
		sub.ValidArgsFunction = cobra.NoFileCompletions
		cmd.AddCommand(sub)
	}
	return cmd
}

// onGroup makes one call about the group, and prints what text makes of the answer.
func (inv *invocation) onGroup(ctx context.Context, j job, call func(*api.Client) (api.Group, error), text func(*page, api.Group)) error {
	return inv.withNode(ctx, j, func(client *api.Client) error {
		group, err := call(client)
		if err != nil {
			return err
		}
		return result(inv.console, group, func(p *page) { text(p, group) })
	})
}

func (inv *invocation) createCommand() *cobra.Command {
	var req api.CreateGroupRequest
	cmd := &cobra.Command{
		Use:   "create NAME",
		Short: "Start a group, and print its invite",
		RunE: func(cmd *cobra.Command, args []string) error {
			req.Name = api.Text(args[0])
			return inv.onGroup(cmd.Context(), job{lasting: true}, func(client *api.Client) (api.Group, error) {
				group, err := client.CreateGroup(cmd.Context(), req)
				if err == nil {
					inv.explainNewGroup(group)
				}
				if err == nil && req.Move {
					inv.remark("Run `shoal group join --move INVITE` on each device that is to come along. Those that stay behind keep what they have, and get nothing new.")
				}
				return group, err
			}, (*page).invite)
		},
	}
	cmd.Flags().BoolVar(&req.Private, "private", false, "make the group a separate network, whose links work for members only")
	cmd.Flags().BoolVar(&req.Move, "move", false, moveUsage)
	cmd.Flags().StringVar(&req.Overlay, "overlay", "", "the `NAME` of the distributed hash table that the group uses (kademlia, chord or fpn); implies --private")
	return cmd
}

func (c *console) explainNewGroup(group api.Group) {
	c.remark("Created %s. Anyone who has the invite can join, so send it privately.", describeGroup(group))
	if group.Dedicated {
		c.remark("Only boxes and nodes that run `shoal serve` keep the group's directory (its DHT). Searching and --scatter need at least one of them online.")
	}
	if !group.Mainline {
		c.remark("This node does not use the Mainline DHT (the `mainline` setting), so members find each other through the addresses in the invite. The group needs an address that stays the same.")
		c.remark("Once a box with such an address has joined, invite the others with `shoal group invite`.")
	}
}

func describeGroup(group api.Group) string {
	if group.Private {
		return "the private group " + string(group.Name)
	}
	return "the group " + string(group.Name)
}

func (p *page) invite(group api.Group) { p.row(group.Invite) }

func (inv *invocation) inviteCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "invite",
		Short: "Print an invite, with the current addresses of the group's boxes",
		RunE: func(cmd *cobra.Command, _ []string) error {
			return inv.onGroup(cmd.Context(), job{}, func(client *api.Client) (api.Group, error) { return client.Invite(cmd.Context()) }, (*page).invite)
		},
	}
}

func (inv *invocation) joinCommand() *cobra.Command {
	var move bool
	cmd := &cobra.Command{
		Use:   "join INVITE",
		Short: "Join a group",
		Long:  "Join a group, even if no member can be reached now.\n\nIf INVITE is -, it is read from standard input.",
		Args:  asSentence,
		RunE: func(cmd *cobra.Command, args []string) error {
			invite, err := inv.textArgument(cmd.Context(), "invite", strings.Join(args, " "))
			if err == nil {
				err = app.CheckInvite(invite)
			}
			if err != nil {
				return err
			}
			return inv.onGroup(cmd.Context(), job{lasting: true}, func(client *api.Client) (api.Group, error) {
				return client.JoinGroup(cmd.Context(), api.JoinGroupRequest{Invite: invite, Move: move})
			}, func(_ *page, group api.Group) {
				if group.Reached == 0 {
					inv.remark("Joined %s. No other member can be reached now; Shoal will try again when it needs one.", describeGroup(group))
				} else {
					inv.remark("Joined %s, which has %s online.", describeGroup(group), words.Count(len(group.Boxes), "box"))
				}
			})
		},
	}
	cmd.Flags().BoolVar(&move, "move", false, moveUsage)
	return cmd
}

func (inv *invocation) showCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "show",
		Short: "Show the group, and which of its boxes are online",
		RunE: func(cmd *cobra.Command, _ []string) error {
			return inv.onGroup(cmd.Context(), job{}, func(client *api.Client) (api.Group, error) { return client.Group(cmd.Context()) }, func(p *page, group api.Group) {
				p.group(group)
				if len(group.Boxes) == 0 {
					inv.remark("No box is online. To make a device a box, which stores shares for the group, run `shoal config set store SIZE` on it.")
				}
			})
		},
	}
}

func (p *page) group(group api.Group) {
	kind := "on the public network"
	if group.Private {
		kind = "private, on " + group.Overlay
	}
	p.line("%s (%s; %s online)", group.Name, kind, words.Count(len(group.Boxes), "box"))
	if len(group.Boxes) > 0 {
		p.row("BOX", "SHARDS", sizeColumn("USED"), sizeColumn("FREE"), "ADDRESS")
	}
	for _, box := range group.Boxes {
		if box.Self {
			box.Address += " (this node)"
		}
		if box.DiskAway {
			box.Address += " (its disk is away)"
		}
		p.row(shortID(box.NodeID), strconv.Itoa(box.Shards), sizeColumn(words.Size(box.Used)), sizeColumn(words.Size(box.Free)), box.Address)
	}
}

func (inv *invocation) leaveCommand() *cobra.Command {
	var req api.LeaveGroupRequest
	cmd := &cobra.Command{
		Use:   "leave",
		Short: "Leave the group",
		Long: `Leave the group. That is refused while this device holds shards for it, or has shares
on its boxes; "shoal remove" frees those. To go to another group and keep both, give
--move to "shoal group create" or "shoal group join" instead.`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return inv.onGroup(cmd.Context(), job{}, func(client *api.Client) (api.Group, error) { return client.LeaveGroup(cmd.Context(), req) },
				func(_ *page, group api.Group) {
					if inv.remark("Left %s.", describeGroup(group)); group.Private {
						inv.remark("The shares that you made public in this group can no longer be found by search.")
					}
					if group.Suspended > 0 {
						inv.warn("Suspended %s, so that nothing of the group's is served outside it. To serve one again, share it again.", words.Count(group.Suspended, "share"))
					}
				})
		},
	}
	cmd.Flags().BoolVar(&req.Force, "force", false, "delete the shards that this device holds, and leave its own shares on the boxes")
	return cmd
}
