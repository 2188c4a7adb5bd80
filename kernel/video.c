// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* /dev/videoN: its name, formats, sizes and rate. */

#include <linux/module.h>
#include <media/v4l2-event.h>
#include <media/v4l2-ioctl.h>

#include "camera.h"

/* The @index'th size of a format, or NULL. */
static const struct v4l2_pix_format *loop_find_mode(struct loop_camera *cam, u32 fourcc, u32 index)
{
	for (u32 i = 0; i < cam->decl.num_modes; i++)
		if (cam->decl.modes[i].pixelformat == fourcc && !index--)
			return &cam->decl.modes[i];
	return NULL;
}

static const struct v4l2_pix_format *loop_nearest_mode(struct loop_camera *cam, u32 fourcc,
						       s64 width, s64 height)
{
	const struct v4l2_pix_format *mode, *best;

	best = loop_find_mode(cam, fourcc, 0) ?: cam->decl.modes;
	for (u32 i = 1; (mode = loop_find_mode(cam, best->pixelformat, i)); i++)
		if (abs(mode->width - width) + abs(mode->height - height) <
		    abs(best->width - width) + abs(best->height - height))
			best = mode;
	return best;
}

static int loop_querycap(struct file *file, void *priv, struct v4l2_capability *cap)
{
	struct loop_camera *cam = video_drvdata(file);

	strscpy(cap->driver, "vspcam-loop", sizeof(cap->driver));
	strscpy(cap->card, cam->decl.card, sizeof(cap->card));
	snprintf(cap->bus_info, sizeof(cap->bus_info), "platform:vspcam-loop-%03u", cam->vdev.num);
	return 0;
}

static int loop_enum_fmt(struct file *file, void *priv, struct v4l2_fmtdesc *desc)
{
	struct loop_camera *cam = video_drvdata(file);
	u32 index = desc->index;

	for (u32 i = 0; i < cam->decl.num_modes; i++) {
		const struct v4l2_pix_format *mode = &cam->decl.modes[i];

		if (mode != loop_find_mode(cam, mode->pixelformat, 0) || index--)
			continue;
		desc->pixelformat = mode->pixelformat;
		/* The core names the codes that it knows, and warns if another has no name. */
		strscpy(desc->description, "Unknown", sizeof(desc->description));
		return 0;
	}
	return -EINVAL;
}

static int loop_g_fmt(struct file *file, void *priv, struct v4l2_format *format)
{
	struct loop_camera *cam = video_drvdata(file);

	format->fmt.pix = *cam->mode;
	return 0;
}

static int loop_try_fmt(struct file *file, void *priv, struct v4l2_format *format)
{
	struct v4l2_pix_format *pix = &format->fmt.pix;

	*pix = *loop_nearest_mode(video_drvdata(file), pix->pixelformat, pix->width, pix->height);
	return 0;
}

static int loop_s_fmt(struct file *file, void *priv, struct v4l2_format *format)
{
	struct loop_camera *cam = video_drvdata(file);
	struct v4l2_pix_format *pix = &format->fmt.pix;

	if (vb2_is_busy(&cam->queue))
		return -EBUSY;

	cam->mode = loop_nearest_mode(cam, pix->pixelformat, pix->width, pix->height);
	*pix = *cam->mode;
	return 0;
}

static int loop_enum_framesizes(struct file *file, void *priv, struct v4l2_frmsizeenum *size)
{
	const struct v4l2_pix_format *mode;

	mode = loop_find_mode(video_drvdata(file), size->pixel_format, size->index);
	if (!mode)
		return -EINVAL;

	size->type = V4L2_FRMSIZE_TYPE_DISCRETE;
	size->discrete.width = mode->width;
	size->discrete.height = mode->height;
	return 0;
}

static int loop_enum_frameintervals(struct file *file, void *priv, struct v4l2_frmivalenum *ival)
{
	struct loop_camera *cam = video_drvdata(file);
	const struct v4l2_pix_format *mode;

	mode = loop_nearest_mode(cam, ival->pixel_format, ival->width, ival->height);
	if (ival->index || mode->pixelformat != ival->pixel_format ||
	    mode->width != ival->width || mode->height != ival->height)
		return -EINVAL;

	ival->type = V4L2_FRMIVAL_TYPE_DISCRETE;
	ival->discrete = cam->decl.interval;
	return 0;
}

/* There is one rate, so setting it is the same as getting it. */
static int loop_parm(struct file *file, void *priv, struct v4l2_streamparm *parm)
{
	struct loop_camera *cam = video_drvdata(file);

	if (parm->type != V4L2_BUF_TYPE_VIDEO_CAPTURE)
		return -EINVAL;

	parm->parm.capture = (struct v4l2_captureparm){
		.capability = V4L2_CAP_TIMEPERFRAME,
		.timeperframe = cam->decl.interval,
		.readbuffers = LOOP_MIN_BUFFERS,
	};
	return 0;
}

static int loop_enum_input(struct file *file, void *priv, struct v4l2_input *input)
{
	if (input->index)
		return -EINVAL;

	input->type = V4L2_INPUT_TYPE_CAMERA;
	strscpy(input->name, "Camera", sizeof(input->name));
	return 0;
}

static int loop_g_input(struct file *file, void *priv, unsigned int *index)
{
	*index = 0;
	return 0;
}

static int loop_s_input(struct file *file, void *priv, unsigned int index)
{
	return index ? -EINVAL : 0;
}

static const struct v4l2_ioctl_ops loop_ioctl_ops = {
	.vidioc_querycap		= loop_querycap,
	.vidioc_enum_fmt_vid_cap	= loop_enum_fmt,
	.vidioc_g_fmt_vid_cap		= loop_g_fmt,
	.vidioc_try_fmt_vid_cap		= loop_try_fmt,
	.vidioc_s_fmt_vid_cap		= loop_s_fmt,
	.vidioc_enum_framesizes		= loop_enum_framesizes,
	.vidioc_enum_frameintervals	= loop_enum_frameintervals,
	.vidioc_g_parm			= loop_parm,
	.vidioc_s_parm			= loop_parm,
	.vidioc_enum_input		= loop_enum_input,
	.vidioc_g_input			= loop_g_input,
	.vidioc_s_input			= loop_s_input,
	.vidioc_reqbufs			= vb2_ioctl_reqbufs,
	.vidioc_create_bufs		= vb2_ioctl_create_bufs,
	.vidioc_prepare_buf		= vb2_ioctl_prepare_buf,
	.vidioc_querybuf		= vb2_ioctl_querybuf,
	.vidioc_qbuf			= vb2_ioctl_qbuf,
	.vidioc_dqbuf			= vb2_ioctl_dqbuf,
	.vidioc_expbuf			= vb2_ioctl_expbuf,
	.vidioc_streamon		= vb2_ioctl_streamon,
	.vidioc_streamoff		= vb2_ioctl_streamoff,
	.vidioc_subscribe_event		= v4l2_ctrl_subscribe_event,
	.vidioc_unsubscribe_event	= v4l2_event_unsubscribe,
};

static ssize_t vspcam_link_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct loop_camera *cam = video_get_drvdata(to_video_device(dev));

	return sysfs_emit(buf, "%s\n", cam->decl.link);
}
static DEVICE_ATTR_RO(vspcam_link);

static struct attribute *loop_attrs[] = {
	&dev_attr_vspcam_link.attr,
	NULL
};
ATTRIBUTE_GROUPS(loop);

static const struct v4l2_file_operations loop_video_fops = {
	.owner		= THIS_MODULE,
	.open		= v4l2_fh_open,
	.release	= vb2_fop_release,
	.read		= vb2_fop_read,
	.poll		= vb2_fop_poll,
	.mmap		= vb2_fop_mmap,
	.unlocked_ioctl	= video_ioctl2,
};

int loop_register_node(struct loop_camera *cam)
{
	struct video_device *vdev = &cam->vdev;

	strscpy(vdev->name, cam->decl.card, sizeof(vdev->name));
	vdev->device_caps = V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_STREAMING | V4L2_CAP_READWRITE;
	vdev->v4l2_dev = &cam->v4l2_dev;
	vdev->ctrl_handler = &cam->handler;
	vdev->queue = &cam->queue;
	vdev->lock = &cam->video_lock;
	vdev->fops = &loop_video_fops;
	vdev->ioctl_ops = &loop_ioctl_ops;
	vdev->release = video_device_release_empty;
	vdev->dev.groups = loop_groups;
	video_set_drvdata(vdev, cam);
	return video_register_device(vdev, VFL_TYPE_VIDEO, -1);
}
