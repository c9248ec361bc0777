// Package blocks turns files into content-addressed blocks and back, with no
// network in between.
//
// The files of a share, joined in path order, form one stream, and its blocks
// cut that stream without gaps. The package has three parts, and the name of a
// source file starts with the part that it belongs to.
//
// # Formats
//
// The files format_*.go describe a share, and never touch the disk. A [Manifest]
// lists the share's entries and blocks, [Globs] pick among the entries, and the
// hash of the manifest's root is the share's [ID]. A [Link] carries the ID to
// someone else, where an [Assembler] rebuilds the manifest from parts that it
// verifies. An [Invite] carries a group's secret. docs/protocol.md gives the
// encodings.
//
// # Reading a folder
//
// The files read_*.go turn files into blocks, and change nothing on disk. [Scan]
// hashes files where they lie and returns a [Source]. Its [Reader] reads blocks
// from those files, and [Source.Check] finds the files that have changed since.
//
// # Writing a folder
//
// The files write_*.go turn blocks into files. A [Writer] takes the blocks in any
// order, verifies them, and gives the result its name once all of it is on disk.
// It uses the reading part to find the blocks that are already there.
package blocks
