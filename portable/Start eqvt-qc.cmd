@echo off
setlocal
title eqvt-qc
rem The app refuses to keep a study in here, where the next release would replace it.
set "QC_PROGRAM_FOLDER=%~dp0"
if not exist "%~dp0program\python.exe" goto packed
echo eqvt-qc is starting, and will open in your browser. The first time can take a minute.
echo Leave this window open while you work.
echo.
"%~dp0program\python.exe" -m qc app --start-page %*
if errorlevel 1 pause
exit /b

:packed
echo First unpack the whole zip: right-click it, and choose "Extract All".
echo Then double-click "Start eqvt-qc" in the folder that this makes.
pause
exit /b 1
