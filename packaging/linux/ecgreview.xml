<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-ecgreview-packet">
    <comment>ecgreview packet</comment>
    <sub-class-of type="application/zip"/>
    <icon name="ecgreview"/>
    <glob pattern="*.ecgpacket"/>
  </mime-type>
</mime-info>
